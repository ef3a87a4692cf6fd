"""Zips, text, workbooks and Parquet, to grids of cells."""
