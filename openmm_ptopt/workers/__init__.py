"""What runs the segments: threads, MPI ranks or an executor, and how they share a node's devices."""
