# The kernels are compiled once for each instruction set, each time into a library that exports a single function.
# Linked together, the builds would share inline functions and templates, and the linker might keep the AVX2 version of
# one for a processor that lacks it.
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cpp)

function(add_instruction_set name)
    set(target PtOpt${name})
    add_library(${target} SHARED ${kernel_sources} ../reference/MapSpline.cpp)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}/openmmapi/include")
    target_link_libraries(${target} PRIVATE OpenMM)
    target_compile_definitions(${target} PRIVATE PTOPT_ENTRY=ptopt${name}Routines)
    target_compile_options(${target} PRIVATE -fno-math-errno -ffp-contract=fast ${ARGN})
    # GCC interleaves independent chains of arithmetic only if asked to.
    target_compile_options(${target} PRIVATE "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
    set_target_properties(${target} PROPERTIES VISIBILITY_INLINES_HIDDEN ON CXX_VISIBILITY_PRESET hidden)
    if(APPLE)
        target_link_options(${target} PRIVATE "LINKER:-exported_symbol,_ptopt${name}Routines")
    else()
        file(CONFIGURE OUTPUT ${name}.map CONTENT "{ global: ptopt${name}Routines; local: *; };\n")
        target_link_options(${target} PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/${name}.map")
    endif()
    ptopt_install(${target})
    target_link_libraries(PtOpt PRIVATE ${target})
endfunction()

add_instruction_set(Baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" PTOPT_X86) # as InstructionSets.cpp asks
if(PTOPT_X86)
    add_instruction_set(Avx2 -mavx2 -mfma)
    add_instruction_set(Avx512 -mavx512f -mavx512dq -mavx512vl -mfma)
endif()
target_sources(PtOpt PRIVATE InstructionSets.cpp)
