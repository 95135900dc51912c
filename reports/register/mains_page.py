"""The report of a register that has mains and no supply."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from network import Network
from reports.columns import BREAK_RATE, COST_PARTS, MONEY_RISK, leading_column
from reports.goals import GOALS
from reports.page import write_page
from reports.register.content import Works

_SHOWN = ("asset", "length_m", "diameter_mm", "material", "installed", BREAK_RATE, "breaks_per_year")


def write_mains_page(
    tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], network: Network, works: Works | None, path: Path
) -> None:
    """Write `report.html`: the worst mains, the breaks of each material, and a map if the mains are drawn."""
    assets, drawn = tables["assets"], None
    if network.nodes["x"].notna().any():
        from reports.register.map_chart import map_chart

        drawn = map_chart(network, tables["pipes"], summary, "risk")
    shown = [it for it in (*_SHOWN, *COST_PARTS, MONEY_RISK) if it in assets and assets[it].dropna().astype(bool).any()]
    context = {
        **tables,
        "summary": summary,
        "leading": leading_column(assets),
        "cost_parts": {words: summary[name] for name, words in COST_PARTS.items() if summary.get(name)},
        "columns": shown,
        "materials": _by_material(assets),
        "map": drawn,
        "goal": GOALS[summary["objective"]],
        "works": works,
    }
    write_page("mains.html", context, path)


def _by_material(assets: pd.DataFrame) -> pd.DataFrame:
    """The length and the breaks of each material, with most breaks first."""
    totals = assets.groupby(assets["material"].replace("", "not stated"))[["length_m", "breaks_per_year"]].sum()
    km = totals.pop("length_m") / 1000
    totals.insert(0, "length_km", km)
    totals.insert(1, BREAK_RATE, 100 * totals["breaks_per_year"] / km.where(km > 0))
    return totals.sort_values("breaks_per_year", ascending=False).reset_index()
