"""The one door for tables: CSV, Excel and DataFrames in, checked columns in fixed units out."""
