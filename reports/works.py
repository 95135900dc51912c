"""The files that a ranking writes."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from reports.charts.style import inline_svg
from reports.charts.works import ageing_chart, ranking_chart
from reports.folder import Writer
from reports.goals import GOALS
from reports.page import write_page
from reports.plain import table_files

_WORKS_BY_ZONE, _ZONES_SHOWN = 10, 7


def ranking_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Writer]:
    """List the files of `waterrisk rank`, each with the function that writes it."""
    return {"report.html": partial(_write_ranking, tables, summary), **table_files(tables, summary)}


def _write_ranking(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], path: Path) -> None:
    ranking, by_year = tables["ranking"], tables["by_year"]
    first = ranking["scenario"].head(_WORKS_BY_ZONE)
    by_zone = tables["by_zone"][tables["by_zone"]["scenario"].isin(first)]
    zones = by_zone.groupby("zone")["reduction_m3_per_day"].sum().nlargest(_ZONES_SHOWN).index
    grid = by_zone.pivot(index="scenario", columns="zone", values="reduction_m3_per_day").reindex(
        index=first, columns=zones
    )
    goal = GOALS[summary["objective"]]
    changes_with_age = by_year[goal.total].nunique() > 1
    context = {
        **tables,
        "summary": summary,
        "zone_grid": grid,
        "steps_chart": inline_svg(ranking_chart(ranking, summary)),
        "goal": goal,
        "ageing_chart": inline_svg(ageing_chart(by_year, goal)) if changes_with_age else None,
    }
    write_page("ranking.html", context, path)
