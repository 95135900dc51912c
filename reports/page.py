"""Fills in an HTML template. Every value is escaped, and every function of `numbers` is a filter."""

import re
from collections.abc import Mapping
from functools import cache, partial
from inspect import getmembers, isfunction
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from reports import numbers
from reports.columns import heading
from reports.folder import Writer
from reports.numbers import RARE_CLEAR_YEAR, percent, rounded
from reports.plain import table_files
from riskbase.notices import notices_in
from riskbase.wording import counted


def report_files(
    template: str, tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], /, **context: Any
) -> dict[str, Writer]:
    """List `report.html` and the `table_files`. The template has each table by its name, `summary` and the context."""
    report = partial(write_page, template, {**tables, "summary": summary, **context})
    return {"report.html": report, **table_files(tables, summary)}


def write_page(template: str, context: dict[str, Any], path: Path) -> None:
    """Fill in the template of that name in `reports/templates`, and write it. `context` has its values."""
    with path.open("w", encoding="utf-8") as file:
        file.writelines(_environment().get_template(template).generate(context))


def cell(value: Any, column: str) -> str:
    """Format a value for an HTML table, as `columns` sets out for its column. A missing value is blank."""
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if heading(column).excel_format.endswith("%"):
        return percent(value)
    if heading(column).excel_format == "0.0000":
        return f"{value:.4f}"
    return f"{value:,.0f}" if heading(column).excel_format == "#,##0" and value >= 1 else rounded(value)


def flags_whole(text: str) -> Markup:
    """Escape text for HTML, and mark each flag and quoted command in it as code, so that no line breaks inside one.

    >>> print(flags_whole("Run 'waterrisk check', or give --over-3h."))
    Run <code>waterrisk check</code>, or give <code>--over-3h</code>.
    """
    marked = re.sub(r"(?<![\w-])--[a-z][a-z\d-]*", r"<code>\g<0></code>", str(escape(text)))
    return Markup(re.sub(r"&#39;(waterrisk [a-z-]+)&#39;", r"<code>\1</code>", marked))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(getmembers(numbers, isfunction))
    environment.filters.update(cell=cell, counted=counted, flags_whole=flags_whole, heading=heading)
    environment.globals.update(notices_in=notices_in, rare_clear_year=RARE_CLEAR_YEAR)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
