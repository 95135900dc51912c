"""The files of `waterrisk renewal`: how much main to renew in each year, and when each main is due."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from reports.charts.renewal import renewal_chart
from reports.charts.style import inline_svg
from reports.folder import Writer
from reports.page import write_page
from reports.plain import table_files


def renewal_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Writer]:
    """List the files of `waterrisk renewal`, each with the function that writes it."""
    return {"report.html": partial(_write_report, tables, summary), **table_files(tables, summary)}


def _write_report(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], path: Path) -> None:
    by_year, mains = tables["by_year"], tables["mains"]
    decades = by_year.groupby(by_year.index // 10)
    spans = decades["year"].agg(lambda years: f"{years.min()} to {years.max()}")
    means = decades[["length_km", "cost", "breaks_per_year", "economic_km", "economic_cost"]].mean().dropna(axis=1)
    due = mains[mains["economic_year"].notna()].astype({"installed": "Int64"}, errors="ignore")
    if "economic_year_high" in due:
        past = f"after {by_year['year'].max()}"
        due["economic_year_high"] = due["economic_year_high"].astype("string").fillna(past)
    context = {
        "summary": summary,
        "due": due.dropna(axis=1, how="all") if len(due) else due,
        "decades": pd.concat([spans.astype(object).rename("years"), means], axis=1),
        "chart": None if summary["km_per_year"] is None else inline_svg(renewal_chart(by_year, summary)),
    }
    write_page("renewal.html", context, path)
