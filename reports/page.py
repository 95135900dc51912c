"""Fills in an HTML template. Every value is escaped."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from reports.columns import heading
from reports.numbers import (
    RARE_CLEAR_YEAR,
    growth,
    how_many,
    how_often,
    money,
    percent,
    rounded,
    shares,
    spent_and_left,
)
from riskbase.notices import notices_in
from riskbase.wording import counted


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
    for_numbers = (growth, how_many, how_often, money, percent, rounded, shares, spent_and_left)
    environment.filters.update({it.__name__: it for it in (*for_numbers, cell, counted, flags_whole, heading)})
    environment.globals.update(notices_in=notices_in, rare_clear_year=RARE_CLEAR_YEAR)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
