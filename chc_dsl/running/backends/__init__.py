"""Where solves happen: on this machine, or on the workers of a Dask scheduler."""
