"""How work runs: threads, memory, partitions, spooling, signals and Dask."""
