"""Parsing archived deliveries into Parquet files: in this process if that is quick, else in several others."""
