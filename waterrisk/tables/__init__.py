"""The one door for tables: CSV, Excel, GIS layers and DataFrames in, checked columns in fixed units out."""
