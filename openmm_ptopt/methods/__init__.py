"""What decides the exchanges: states, swaps, tuners and fragments. NumPy only, with no OpenMM, MPI or netCDF."""
