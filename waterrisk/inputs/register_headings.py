"""Gives keys to a register of format 1 or 2, which holds none, from its English headings.

The words here are those that stand in such workbooks. They must never be reworded or translated.
"""

from collections.abc import Mapping
from typing import Any

from reports.register.keys import Keys

_TITLES = "Summary|Pipes|Assets|Segments|Nodes|Zones|Equipment|Basic events|Critical customers|Former pipes"
_RISK, _PRESSURE, _TOTAL = "Risk (m³/day)", "Pressure risk (m³/day)", "Total risk (m³/day)"
_LOW, _HIGH = "Risk, low (95%)", "Risk, high (95%)"
# Format 2 lists each sheet's columns in its summary. Format 1 does not, and made these.
_FORMAT_1 = {
    "pipes": f"Pipe|Risk band|{_RISK}|Segment|Length (m)|Diameter (mm)|Material|Year laid|Breaks (a year)|Rate from|"
    "Repair (h)|Demand lost (m³/day)|Customers out|Reinforcement order|Undelivered (m³ per break)|Likelihood (1 to 5)|"
    "Consequence (1 to 5)",
    "segments": "Segment|Pipes|Length (m)|Breaks (a year)|Reliability (one year)|Cut set|Demand lost (m³/day)|"
    f"Unintended isolation (m³/day)|Customers out|ENCOS (customers)|{_RISK}|Reinforcement order",
    "nodes": f"Node|Kind|Zone|Segment|Supplied|Demand (m³/day)|Customers|Outages (a year)|Outage length (h)|{_RISK}",
    "zones": "Zone|Demand (m³/day)|Customers|Outages (a year)|Outage length (h)|Minutes lost per customer (a year)|"
    + _RISK,
    "equipment": f"Equipment|Kind|Failures (a year)|Repair (h)|Demand lost (m³/day)|Customers out|{_RISK}",
    "critical_customers": "Customer|Node|Pipe|Kind|Storage lasts (h)|Outages (a year)|Outage length (h)",
}
# A figure in the summary sheet, and the columns that format 1 made only together with it.
_FORMAT_1_OPTIONS = {_PRESSURE: [_PRESSURE, "Customers under pressure"], _TOTAL: [_TOTAL], _LOW: [_LOW, _HIGH]}
# The columns, figures and assumptions that are read back, and whose keys are not simply their words.
_KEYS = {
    _RISK: "risk_m3_per_day",
    _TOTAL: "total_risk_m3_per_day",
    "Risk in money (a year)": "risk_cost_per_year",
    "Breaks (a year)": "breaks_per_year",
    "Length (m)": "length_m",
    "Repair (h)": "repair_hours",
    "Demand (m³/day)": "demand_m3_per_day",
    "Demand lost (m³/day)": "demand_lost_m3_per_day",
    "Minutes lost per customer (a year)": "customer_minutes_lost",
    "Minutes lost per customer in outages of over 3 h (a year)": "customer_minutes_lost_over_3h",
    "Failures that cut supply (a year)": "supply_cuts_per_year",
    "Pipes": "pipe_count",
    "Segments": "segment_count",
    "Calibration of rates": "calibration_rate_factor",
    "Calibration of time out": "calibration_duration_factor",
    "Coordinates": "crs",
    "Cut-set order": "cut_set_order",
    "Minimum pressure": "minimum_pressure_m",
    "Required pressure": "required_pressure_m",
    "Snapshot": "at",
    "Use per connection": "use_per_connection_litres_per_day",
    "Use per head": "use_per_head_litres_per_day",
}
_DEFAULT = " (default)"


def keys_from_headings(sheets: Mapping[str, list[list[Any]]], present: Mapping[str, Mapping[str, str]]) -> Keys:
    """The keys of a workbook with these sheets.

    If its summary sheet was deleted, the headings of format 1 and those of the `present` run stand in.
    """
    titles = {_in_key_form(title): title for title in _TITLES.split("|")}
    rows = [(str(row[0]), row[1]) for row in sheets.get("Summary", []) if len(row) > 1]
    stated, labels = dict(rows), {name: f"Columns made in {title}" for name, title in titles.items()}
    made = {name: str(stated[label]).split(" | ") for name, label in labels.items() if label in stated}
    if not made:
        more = [it for figure, added in _FORMAT_1_OPTIONS.items() if figure in stated or not stated for it in added]
        made = {name: [*headings.split("|"), *more] for name, headings in _FORMAT_1.items()}
    if not stated:
        made |= {name: [*made.get(name, ()), *headings.values()] for name, headings in present.items()}
    made["former_pipes"] = ["Pipe"]
    columns = {name: {_key(it): it for it in headings} for name, headings in made.items()}
    return Keys(titles, columns, {_key(it): it for it in ("Owner", "Action", "Review date")}, _summary(rows))


def _summary(rows: list[tuple[str, Any]]) -> dict[str, Any]:
    """The summary sheet in the form of `summary.json`, but with no assumption's `value`. Empty if it has no figures."""
    sections: dict[str, dict[str, Any]] = {}
    section: dict[str, Any] = {}
    for label, value in rows:
        if value == "":  # which starts a section
            section = sections.setdefault(label.partition(",")[0], {})
        else:
            section[label] = value
    if "Figures" not in sections:
        return {}
    return {
        **{_key(label): value for label, value in sections["Figures"].items()},
        "assumptions": {
            _key(label.removesuffix(_DEFAULT)): {"meaning": str(meaning), "is_default": label.endswith(_DEFAULT)}
            for label, meaning in sections.get("Assumptions", {}).items()
        },
        "input_checksums": [{"file": name, "sha256": str(it)} for name, it in sections.get("Inputs", {}).items()],
        "waterrisk_version": str(sections.get("Using this register", {}).get("Made by", "")).removeprefix("waterrisk "),
    }


def _key(heading: str) -> str:
    return _KEYS.get(heading) or _in_key_form(heading)


def _in_key_form(words: str) -> str:
    return words.lower().replace(" ", "_")
