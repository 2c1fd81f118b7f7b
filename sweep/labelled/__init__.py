"""Functions on scalars, NumPy, pandas, xarray and lazy Dask arrays."""
