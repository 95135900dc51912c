"""What maps and layers share: where to draw a network, GeoPackage files, and their styles for QGIS."""
