"""Tells the columns that a run made in a register from those that people added."""

from collections.abc import Mapping, Sequence

from reports.register.content import COLUMNS_LABEL, COLUMNS_SEPARATOR, FORMER_SHEET, SHEETS

_RISK, _PRESSURE, _TOTAL = "Risk (m³/day)", "Pressure risk (m³/day)", "Total risk (m³/day)"
_LOW, _HIGH = "Risk, low (95%)", "Risk, high (95%)"
# Registers of version 1 do not list their columns. These are their headings, and must never be reworded.
_VERSION_1 = {
    "Pipes": f"Pipe|Risk band|{_RISK}|Segment|Length (m)|Diameter (mm)|Material|Year laid|Breaks (a year)|Rate from|"
    "Repair (h)|Demand lost (m³/day)|Customers out|Reinforcement order|Undelivered (m³ per break)|Likelihood (1 to 5)|"
    "Consequence (1 to 5)",
    "Segments": "Segment|Pipes|Length (m)|Breaks (a year)|Reliability (one year)|Cut set|Demand lost (m³/day)|"
    f"Unintended isolation (m³/day)|Customers out|ENCOS (customers)|{_RISK}|Reinforcement order",
    "Nodes": f"Node|Kind|Zone|Segment|Supplied|Demand (m³/day)|Customers|Outages (a year)|Outage length (h)|{_RISK}",
    "Zones": "Zone|Demand (m³/day)|Customers|Outages (a year)|Outage length (h)|Minutes lost per customer (a year)|"
    + _RISK,
    "Equipment": f"Equipment|Kind|Failures (a year)|Repair (h)|Demand lost (m³/day)|Customers out|{_RISK}",
    "Critical customers": "Customer|Node|Pipe|Kind|Storage lasts (h)|Outages (a year)|Outage length (h)",
}
# A figure in the summary sheet, and the columns that version 1 made only together with it.
_VERSION_1_OPTIONS = {_PRESSURE: [_PRESSURE, _TOTAL, "Customers under pressure"], _LOW: [_LOW, _HIGH]}


def made_columns(summary: Mapping[str, str], present: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """The headings that a run gave each sheet, from the rows of the register's `summary` sheet.

    Where that sheet was deleted, those of version 1 and those of the `present` run stand in.
    """
    labels = {sheet: COLUMNS_LABEL.format(sheet) for sheet in SHEETS}
    made = {sheet: summary[label].split(COLUMNS_SEPARATOR) for sheet, label in labels.items() if label in summary}
    if not made:
        more = [
            it for figure, titles in _VERSION_1_OPTIONS.items() if figure in summary or not summary for it in titles
        ]
        made = {sheet: [*titles.split("|"), *more] for sheet, titles in _VERSION_1.items()}
    if not summary:
        made |= {sheet: list(dict.fromkeys([*made.get(sheet, ()), *titles])) for sheet, titles in present.items()}
    return made | {FORMER_SHEET: ["Pipe"]}


def own_places(titles: Sequence[str], made: Sequence[str]) -> list[int]:
    """The places of the user's columns in a header row.

    Where a heading of ours stands twice, ours is the one with its old neighbours. In doubt, both are the user's.

    >>> own_places(["Pipe", "Segment", "Material", "Zone", "Segment"], ["Pipe", "Segment", "Material"])
    [3, 4]
    """
    found, order, ours = [None, *titles, ""], [None, *made, None], set()
    for number, title in enumerate(made):
        fits = {
            place: (found[place] == order[number]) + (found[place + 2] == order[number + 2])
            for place, it in enumerate(titles)
            if it == title
        }
        best = [place for place, fit in fits.items() if fit == max(fits.values())]
        if len(best) == 1:
            ours.add(best[0])
    return [place for place in range(len(titles)) if place not in ours]
