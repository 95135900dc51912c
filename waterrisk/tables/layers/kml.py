"""Reads KML. Each folder of placemarks is a layer, with its fields in ExtendedData or in the descriptions.

GDAL is not used, for two reasons. It picks a driver by the file's content, and pyogrio cannot hold it to LIBKML, so a
.kml may be opened as a pointer to other files. And it misreads ordinary ones: a field named 'id' is renamed, in favour
of the placemark's own, and a faulty coordinate is taken as 0.
"""

import html
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

import pandas as pd
import shapely

from network.columns import object_array
from waterrisk.errors import InputError
from waterrisk.tables.layers.layer import Layer, Wanted, coordinate_system
from waterrisk.tables.units import squashed

_TAG = re.compile(r"<[^<>]*>")


def read_kml(text: str, wanted: Wanted) -> Layer:
    root = _parsed(text, wanted.file)
    folders: dict[str, list[Element]] = {}
    for parent in root.iter():
        if placemarks := parent.findall("Placemark"):
            folders.setdefault((parent.findtext("name") or parent.tag).strip(), []).extend(placemarks)
    links = root.find(".//NetworkLink") is not None
    if links and not folders:
        raise InputError(
            f"{wanted.file}: it holds only network links, which are never followed. Save the places themselves as KML."
        )
    name = wanted.among(list(folders))
    source = wanted.source(name, list(folders))
    geometry = []
    for row, placemark in enumerate(folders[name], 1):
        try:
            geometry.append(_geometry(placemark))
        except (ValueError, IndexError):
            raise InputError(f"{source}, row {row}: its coordinates cannot be read. Draw it again.") from None
    if links:
        wanted.log.warning("network_links_not_followed", "{file}: its network links were not followed.", file=source)
    fields = pd.DataFrame([_fields(placemark) for placemark in folders[name]], dtype=object)
    return Layer(source, fields, object_array(geometry), coordinate_system("EPSG:4326", source, wanted.log))


def _parsed(text: str, source: str) -> Element:
    """The XML, with tags that have no namespace. Entities are refused, as they can name other files."""
    if "<!ENTITY" in text:
        raise InputError(f"{source}: it declares XML entities, which are never read. Export the layer again as KML.")
    try:
        # Google Earth uses this prefix without declaring it.
        root = fromstring(re.sub(r'\sxsi:schemaLocation="[^"]*"', "", text.lstrip()))
    except ParseError as error:
        raise InputError(f"{source}: the KML is faulty or cut short ({error}). Export the layer again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _fields(placemark: Element) -> dict[str, str]:
    fields = {it.get("name", ""): it.findtext("value", "") for it in placemark.iter("Data")}
    fields |= {it.get("name", ""): it.text or "" for it in placemark.iter("SimpleData")}
    fields = fields or _described(placemark.findtext("description", ""))
    if (name := placemark.findtext("name")) and "name" not in map(squashed, fields):
        fields["name"] = name
    return fields


def _described(description: str) -> dict[str, str]:
    """The rows of a two-column HTML table, as ArcGIS writes them, or else lines such as `Diameter: 150`."""
    rows = [re.split(r"(?i)<t[dh]\b[^<>]*>", row)[1:] for row in re.split(r"(?i)<tr\b[^<>]*>", description)]
    pairs = [row for row in rows if len(row) == 2]
    if not pairs:
        lines = re.split(r"(?i)\n|<br\s*/?>|</(?:p|li|div)>", description)
        pairs = [pair for line in lines if len(pair := re.split("[:=]", _TAG.sub("", line), maxsplit=1)) == 2]
    return {_plain(name).rstrip(":"): _plain(value) for name, value in pairs}


def _plain(markup: str) -> str:
    return html.unescape(_TAG.sub("", markup)).strip()


def _geometry(placemark: Element) -> Any:
    points = [shapely.Point(places[0]) for it in placemark.iter("Point") if (places := _places(it))]
    lines = [shapely.LineString(places) for it in placemark.iter("LineString") if len(places := _places(it)) > 1]
    rings = [[_places(ring) for ring in it.iter("LinearRing")] for it in placemark.iter("Polygon")]
    areas = [shapely.Polygon(it[0], it[1:]) for it in rings]
    # A point beside a line or an area only carries its label.
    for parts, joined in (
        (lines, shapely.MultiLineString),
        (areas, shapely.MultiPolygon),
        (points, shapely.MultiPoint),
    ):
        if parts:
            return parts[0] if len(parts) == 1 else joined(parts)
    return None


def _places(element: Element) -> list[tuple[float, float]]:
    vertices = [it.split(",") for it in re.sub(r",\s+", ",", element.findtext("coordinates", "")).split()]
    return [(float(vertex[0]), float(vertex[1])) for vertex in vertices]
