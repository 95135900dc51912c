"""The files that a fit writes."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from reports.charts.fit import draw
from reports.charts.style import inline_svg
from reports.folder import Writer
from reports.page import write_page
from reports.plain import table_files, write_text


def fit_files(
    model_json: str, tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], charts: Mapping[str, pd.DataFrame]
) -> dict[str, Writer]:
    """List the files of `waterrisk fit`, each with the function that writes it. `charts` has each chart's points."""
    return {
        "model.json": partial(write_text, model_json),
        "report.html": partial(_write_report, tables, summary, charts),
        **table_files(tables, summary),
    }


def _write_report(
    tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], charts: Mapping[str, pd.DataFrame], path: Path
) -> None:
    context = {
        **tables,
        "summary": summary,
        "counts": pd.DataFrame(summary["data_quality"]),
        "charts": {name: inline_svg(draw(name, data)) for name, data in charts.items()},
    }
    write_page("fit.html", context, path)
