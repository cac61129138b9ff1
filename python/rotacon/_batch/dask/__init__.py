"""Jobs on a Dask cluster. Dask itself is imported only where it is used."""
