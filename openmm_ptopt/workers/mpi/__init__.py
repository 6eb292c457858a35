"""Workers that are the ranks of an MPI job."""
