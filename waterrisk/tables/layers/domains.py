"""Reads a layer's codes as the words that its own file gives for them, which are those that a GIS shows.

A *domain* is a list of codes with their words. A *subtype* is a class of a layer's rows, which may set other domains.
"""

import re
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
import pandas as pd

from waterrisk.tables.ids import as_text, each_distinct
from waterrisk.tables.layers.fields import as_cells
from waterrisk.tables.layers.layer import Layer
from waterrisk.tables.numbers import size_figure


class Domain(NamedTuple):
    """The word for each code of a field: in every row, or in those of a `subtype`, which is a field and its code."""

    field: str
    words: dict[str, str]
    subtype: tuple[str, str] | None = None


def decoded(layer: Layer, domains: Iterable[Domain]) -> Layer:
    """The layer with words for its codes. Of two domains for a row, the later counts. A code with no word stays."""
    names = {name.casefold(): name for name in map(str, layer.fields)}
    texts: dict[str, pd.Series[Any]] = {}

    def codes_of(field: str) -> "pd.Series[Any]":
        if field not in texts:
            texts[field] = pd.Series(each_distinct(as_text, as_cells(layer.fields[field])), layer.fields.index, object)
        return texts[field]

    fields, stored = layer.fields.copy(), {}
    for domain in domains:
        name, by = (names.get(it.casefold()) for it in (domain.field, (domain.subtype or domain)[0]))
        if name is None or by is None or not domain.words:
            continue
        words = {_code(code): _word(code, word) for code, word in domain.words.items() if word.strip()}
        rows = codes_of(by) == _code(domain.subtype[1]) if domain.subtype else np.ones(len(fields), dtype=bool)
        if _are_sizes(words):
            continue
        stored[name] = codes_of(name)
        said = stored[name].map(words)
        fields[name] = fields[name].astype(object).mask(rows, said.where(said.notna(), layer.fields[name]))
    return replace(layer, fields=fields, codes=stored)


def _code(written: str) -> str:
    """A code as the text of a cell that holds it."""
    return as_text(float(written) if re.fullmatch(r"-?\d+\.\d+", written) else written)


def _word(code: str, word: str) -> str:
    """A word without its own code in front, as in '2 - Abandoned'."""
    return re.sub(rf"^{re.escape(code)}\s*[-:=]\s+(?=[^\W\d])", "", word.strip())


def _are_sizes(words: dict[str, str]) -> bool:
    """Whether the codes are themselves the figures that their words spell out, as 0.75 is for 3/4"."""
    figures = [
        (size_figure(code).with_point, size_figure(word).with_point)
        for code, word in words.items()
        if re.search(r"\d", word)
    ]
    return 2 * sum(code is not None and code == word for code, word in figures) > len(figures)


def of_geopackage(database: sqlite3.Connection, layer: str) -> list[Domain]:
    """The domains of a layer, from the tables of the GeoPackage's 'schema' extension."""
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not {"gpkg_data_columns", "gpkg_data_column_constraints"} <= tables:
        return []
    query = """
        SELECT column_name, value, listed.description
        FROM gpkg_data_columns JOIN gpkg_data_column_constraints AS listed USING (constraint_name)
        WHERE table_name = ? COLLATE NOCASE AND constraint_type = 'enum' AND listed.description <> ''
    """
    words: dict[str, dict[str, str]] = {}
    for field, code, word in database.execute(query, [layer]):
        words.setdefault(str(field), {})[str(code)] = str(word)
    return [Domain(*it) for it in words.items()]


def of_geodatabase(definitions: list[str], layer: str) -> list[Domain]:
    """The domains of a layer, then the names of its subtypes and the domains that each sets, from their XML."""
    items = []
    for text in definitions:
        with suppress(ParseError):
            items += [] if "<!ENTITY" in text else [fromstring(text)]
    lists = {it.findtext("DomainName"): _pairs(it.iter("CodedValue"), "Code", "Name") for it in items}
    domains = []
    for item in (it for it in items if it.findtext("Name") == layer):
        own = _pairs(item.iter("GPFieldInfoEx"), "Name", "DomainName")
        domains += [Domain(field, lists.get(name, {})) for field, name in own.items()]
        by = item.findtext("SubtypeFieldName", "")
        domains.append(Domain(by, _pairs(item.iter("Subtype"), "SubtypeCode", "SubtypeName")))
        for subtype in item.iter("Subtype"):
            own, code = _pairs(subtype.iter("SubtypeFieldInfo"), "FieldName", "DomainName"), subtype.find("SubtypeCode")
            rows = (by, "" if code is None else code.text or "")
            domains += [Domain(field, lists.get(name, {}), rows) for field, name in own.items() if field != by]
    return domains


def _pairs(elements: Iterable[Element], key: str, value: str) -> dict[str, str]:
    return {it.findtext(key, ""): it.findtext(value, "") for it in elements}


def of_arcgis_json(head: dict[str, Any]) -> list[Domain]:
    """The domains that the answer of an ArcGIS service lists with its fields."""
    domains = []
    for field in head["fields"] if isinstance(head.get("fields"), list) else ():
        with suppress(LookupError, TypeError):  # most fields have none
            words = {str(it["code"]): str(it["name"]) for it in field["domain"]["codedValues"]}
            domains.append(Domain(str(field["name"]), words))
    return domains
