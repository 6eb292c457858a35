target_sources(PtOpt PRIVATE InstructionSets.cpp)
