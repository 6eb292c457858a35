"""What decides the exchanges: states, swaps, tuners and fragments. NumPy and SciPy, with no OpenMM, MPI or netCDF."""
