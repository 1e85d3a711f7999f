"""Tables, as text, workbooks and Parquet."""
