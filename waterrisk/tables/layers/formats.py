"""Tells a GIS format from the first bytes of a file, and names those that are not read."""

import re

from waterrisk.tables.text import encoding_of

_BINARY = {
    "GeoPackage": rb"SQLite format 3\0",
    "Shapefile": rb"\0\0\x27\x0a",
    "FlatGeobuf": rb"(?s)fgb\x03fgb.{4}\0",
    "an AutoCAD drawing (DWG)": rb"AC10\d\d\0",
    "a binary DXF": rb"AutoCAD Binary DXF",
    "a MicroStation drawing (DGN)": rb"[\x08\xc8]\x09\xfe\x02",
    "an Access database or personal geodatabase": rb"\0\x01\0\0Standard (Jet|ACE) DB",
    "a Parquet file": rb"PAR1\x15",
}
_TEXT = {
    "TopoJSON": r'\{\s*"type"\s*:\s*"Topology"',
    "GeoJSON": r'(\[\s*)?\{\s*"',
    "KML": r"(?s)(?=<).*<(\w+:)?kml\b",
    "GML": r"(?s)(?=<).*opengis\.net/gml",
    "MapInfo": r'(?i)!table\s|version\s+\d+\s+charset\s+"',
    "DXF": r"(999 *\r?\n.*\n *)*+0\s*\nSECTION\s",
    "a GPS track (GPX)": r"(?s)(?=<).*<gpx\b",
    "an OpenStreetMap extract": r"(?s)(?=<).*<osm\b",
    "a QGIS project": r"(?s)(?=<).*<qgis\b",
    "an ArcInfo export (E00)": r"EXP  [01] ",
}
READ = ("Shapefile", "GeoPackage", "GeoJSON", "KML", "GML", "MapInfo", "DXF", "FlatGeobuf")


def format_of(data: bytes) -> str | None:
    """One of `READ`, or what else a GIS file is, in words; None for anything else."""
    text = start_as_text(data[:4000]).lstrip()
    binary = (name for name, start in _BINARY.items() if re.match(start, data))
    return next(binary, None) or next((name for name, start in _TEXT.items() if re.match(start, text)), None)


def start_as_text(start: bytes) -> str:
    """The first bytes of a file as text, which may stop halfway through a letter."""
    return start.decode(encoding_of(start, "utf-8"), "replace").lstrip("\ufeff")
