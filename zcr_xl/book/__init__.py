"""Many trades at once, on threads or on Dask."""
