"""Writes results as HTML, Excel, CSV, GIS layers and figures. Draws the tables that it is given, and computes no risk.

Nothing here is public: use a result's own `write` and `plot`, such as `waterrisk.Assessment.write`.

Each kind of result has a function that lists its files, as a dict from a file's name to a function that writes it:
see `register`, `check`, `fit`, `works`, `valves` and `hydraulics`. `folder` then writes all of them, or none. They
share `plain` for CSV and JSON, `page` for HTML, `workbooks` for Excel, `charts` for figures, `gis` for maps and layers,
and `columns` and `numbers` for headings and rounding.
"""

__all__: list[str] = []
