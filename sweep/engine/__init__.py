"""Running a study: one block, one chunk, and all the chunks through Dask."""
