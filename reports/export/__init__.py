"""Tables written as CSV, Parquet and Excel files."""
