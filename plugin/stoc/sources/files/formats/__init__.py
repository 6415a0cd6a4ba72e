"""CSV, JSON Lines and Parquet, all read as sheets of columns."""
