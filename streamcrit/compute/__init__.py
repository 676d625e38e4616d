"""What measures share: frozen components, the cache, sampling, threads and Dask."""
