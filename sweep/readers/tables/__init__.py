"""Tables as people save them: CSV, spreadsheets, Parquet and NetCDF, read into cells."""
