"""The files of a risk register: the report with its map, the workbook and the GIS layers."""
