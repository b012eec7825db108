"""Tables in text, workbooks and Parquet."""
