"""Other processes as workers: those that we start here, and those of a Dask cluster."""
