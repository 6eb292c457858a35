# The swig package from PyPI puts a launcher on the path, in pip's isolated build environment too.
get_filename_component(python_bin "${Python_EXECUTABLE}" DIRECTORY)
find_program(SWIG_EXECUTABLE swig PATHS "${python_bin}" REQUIRED)

add_custom_command(
    OUTPUT ptopt_wrap.cpp ptopt.py
    COMMAND "${SWIG_EXECUTABLE}" -c++ -python -o ptopt_wrap.cpp -outdir . "${CMAKE_CURRENT_SOURCE_DIR}/ptopt.i"
    DEPENDS ptopt.i conversions.i openmm_types.i
    VERBATIM)

Python_add_library(_ptopt MODULE WITH_SOABI "${CMAKE_CURRENT_BINARY_DIR}/ptopt_wrap.cpp")
target_link_libraries(_ptopt PRIVATE PtOpt)
target_include_directories(_ptopt PRIVATE . "${PROJECT_SOURCE_DIR}/platforms")
ptopt_install(_ptopt)
target_compile_options(_ptopt PRIVATE -O1 -Wno-unused-parameter -Wno-missing-field-initializers) # generated code

# The version can be read without loading a library that might not fit it.
file(CONFIGURE OUTPUT __init__.py CONTENT "OPENMM_VERSION = \"${OPENMM_VERSION}\"\n")
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/ptopt.py" "${CMAKE_CURRENT_BINARY_DIR}/__init__.py"
        DESTINATION "${PTOPT_DESTINATION}")
