# One implementation on OpenMM's common compute layer, under a thin factory for each GPU platform. No vendor SDK is used.

function(join_kernels variable)
    set(source "")
    foreach(name ${ARGN})
        file(READ "kernels/${name}" text)
        string(APPEND source "${text}")
        set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "kernels/${name}")
    endforeach()
    set(${variable} "${source}" PARENT_SCOPE)
endfunction()
join_kernels(FORCE_SOURCE
    layout.h common.cc tiles.cc born.cc integrals.cc chain.cc pairs.cc bonded.cc restraints.cc terms.cc)
join_kernels(LANGEVIN_SOURCE layout.h common.cc state.cc noise.cc langevin.cc)
join_kernels(MOVE_SOURCE layout.h common.cc state.cc noise.cc placement.cc moves.cc)
configure_file(KernelSources.h.in KernelSources.h @ONLY)

add_library(PtOptCommon OBJECT
    CommonForceKernel.cpp CommonLangevinKernel.cpp CommonMover.cpp ConstraintTables.cpp ForceTables.cpp)
set_target_properties(PtOptCommon PROPERTIES POSITION_INDEPENDENT_CODE ON EXCLUDE_FROM_ALL ON)
target_include_directories(PtOptCommon PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_compile_options(PtOptCommon PRIVATE -Wall -Wextra $<$<BOOL:${PTOPT_WERROR}>:-Werror>)
target_link_libraries(PtOptCommon PUBLIC PtOpt)

function(add_platform name class)
    string(TOLOWER ${name} folder)
    set(header "openmm/${folder}/${class}.h")
    if(NOT EXISTS "${OPENMM_INCLUDE_DIR}/${header}") # the wheel for aarch64 has no HIP, for one
        message(STATUS "Leaving out ${name}, since this OpenMM has no ${header}")
        return()
    endif()
    add_library(PtOpt${name} SHARED CommonKernelFactory.cpp)
    target_compile_definitions(PtOpt${name} PRIVATE
        PLATFORM_NAME="${name}" PLATFORM_CLASS=${class} PLATFORM_HEADER="${header}")
    target_link_libraries(PtOpt${name} PRIVATE PtOptCommon)
    ptopt_install(PtOpt${name})
    if(APPLE)
        target_link_options(PtOpt${name} PRIVATE LINKER:-undefined,dynamic_lookup) # OpenMM loads its plugins globally
    else()
        # The compute layer lives in each platform's own library, which may be installed only later. An empty library
        # of the same name records the dependency, and the real one, which OpenMM has loaded, then satisfies it.
        add_library(OpenMM${name} SHARED "${CMAKE_CURRENT_BINARY_DIR}/empty.cpp")
        target_link_options(PtOpt${name} PRIVATE LINKER:--no-as-needed LINKER:-z,undefs)
        target_link_libraries(PtOpt${name} PRIVATE OpenMM${name})
    endif()
endfunction()

file(CONFIGURE OUTPUT empty.cpp CONTENT "\n")
add_platform(OpenCL OpenCLPlatform)
if(NOT APPLE)
    add_platform(CUDA CudaPlatform)
    add_platform(HIP HipPlatform)
endif()
