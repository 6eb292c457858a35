cmake_minimum_required(VERSION 3.20)
project(PtOpt LANGUAGES CXX)

option(PTOPT_WERROR "Treat compiler warnings as errors" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
# Fast math, which CXXFLAGS or a compiler's defaults may bring, would cancel the rounding in exp2 and the tests for NaN.
add_compile_options(-fno-fast-math)
set(PTOPT_DESTINATION openmm_ptopt/engine/_native)

# OpenMM's wheel carries its own headers and libraries, and conda's package lays them out alike.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "from openmm import version as v; print(v.short_version, v.openmm_library_path, sep=';')"
    OUTPUT_VARIABLE openmm_facts OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
list(GET openmm_facts 0 OPENMM_VERSION)
list(GET openmm_facts 1 OPENMM_LIBRARY_DIR)
if(NOT OPENMM_INCLUDE_DIR)
    get_filename_component(OPENMM_INCLUDE_DIR "${OPENMM_LIBRARY_DIR}/../include" ABSOLUTE)
endif()
add_library(OpenMM SHARED IMPORTED)
set_target_properties(OpenMM PROPERTIES
    IMPORTED_LOCATION "${OPENMM_LIBRARY_DIR}/libOpenMM${CMAKE_SHARED_LIBRARY_SUFFIX}"
    INTERFACE_INCLUDE_DIRECTORIES "${OPENMM_INCLUDE_DIR}")

# Our libraries find each other in their own folder. libOpenMM needs no path, since `import openmm` has loaded it.
function(ptopt_install target)
    target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${PTOPT_WERROR}>:-Werror>)
    if(APPLE)
        set_target_properties(${target} PROPERTIES INSTALL_RPATH "@loader_path")
    else()
        set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN")
    endif()
    install(TARGETS ${target} LIBRARY DESTINATION "${PTOPT_DESTINATION}")
endfunction()

file(GLOB sources CONFIGURE_DEPENDS openmmapi/src/*.cpp serialization/*.cpp platforms/*.cpp platforms/reference/*.cpp)
add_library(PtOpt SHARED ${sources})
target_include_directories(PtOpt PUBLIC openmmapi/include)
target_link_libraries(PtOpt PUBLIC OpenMM)
ptopt_install(PtOpt)

add_subdirectory(platforms/cpu)
add_subdirectory(platforms/common)
add_subdirectory(python)
