"""Workers behind a `concurrent.futures.Executor`, such as a process pool or Dask."""
