"""Layer styles in QML, the format of QGIS 3."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring


class Symbol(NamedTuple):
    """A line of some width, or with a `shape` such as "circle" a marker of that size. `colour` is as "#rrggbb"."""

    label: str
    colour: str
    millimetres: float
    shape: str | None = None


def by_range(column: str, ranges: Sequence[tuple[float, float]], symbols: Sequence[Symbol]) -> str:
    """A style with a symbol for each range of a column. Later symbols are drawn over earlier ones."""
    entries = [{"lower": repr(float(low)), "upper": repr(float(high))} for low, high in ranges]
    return _style("graduatedSymbol", column, ("ranges", "range"), entries, symbols)


def by_value(column: str, symbols: Mapping[str, Symbol]) -> str:
    """A style with a symbol for each value of a column. Later symbols are drawn over earlier ones."""
    entries = [{"value": value} for value in symbols]
    return _style("categorizedSymbol", column, ("categories", "category"), entries, list(symbols.values()))


def _style(
    kind: str, column: str, tags: tuple[str, str], entries: Sequence[dict[str, str]], symbols: Sequence[Symbol]
) -> str:
    """The QML of a renderer of one `kind`. `tags` name its list of classes and one class, which has each entry."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type=kind, attr=column, symbollevels="1")
    classes, drawn = SubElement(renderer, tags[0]), SubElement(renderer, "symbols")
    for number, (entry, symbol) in enumerate(zip(entries, symbols, strict=True)):
        SubElement(classes, tags[1], entry, symbol=str(number), label=symbol.label, render="true")
        drawn.append(_symbol(symbol, number))
    return tostring(root, encoding="unicode")


def _symbol(symbol: Symbol, number: int) -> Element:
    colour, size = ",".join(map(str, [*bytes.fromhex(symbol.colour[1:]), 255])), f"{symbol.millimetres:.2f}"
    if symbol.shape:
        kind, drawer = "marker", "SimpleMarker"
        options = {"name": symbol.shape, "color": colour, "size": size, "size_unit": "MM", "outline_style": "no"}
    else:
        kind, drawer = "line", "SimpleLine"
        options = {"line_color": colour, "line_width": size, "line_width_unit": "MM", "capstyle": "round"}
    element = Element("symbol", type=kind, name=str(number), alpha="1")
    layer = SubElement(element, "layer", {"class": drawer, "enabled": "1", "pass": str(number)})
    listed = SubElement(layer, "Option", type="Map")
    for name, value in options.items():
        SubElement(listed, "Option", type="QString", name=name, value=value)
    return element
