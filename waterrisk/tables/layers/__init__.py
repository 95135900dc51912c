"""GIS layers: tables whose rows have a place on a map.

A layer never leads to another file or address. The format is settled from a file's own bytes. GDAL sees only private
copies, under fixed names, cleared of all that could point elsewhere. GeoJSON and KML never reach it: it would fetch the
address in any `crs` link, and may be set to fetch KML's styles.
"""
