"""Fills in an HTML template. Every value is escaped."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from reports.columns import heading
from reports.numbers import RARE_CLEAR_YEAR, growth, percent, rounded
from riskbase.wording import counted, is_grave, unmarked

_MOST_UNFOLDED = 8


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
    """Escape text for HTML, and mark each command-line flag in it as code, so that no line breaks inside one."""
    return Markup(re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"<code>\g<0></code>", str(escape(text))))


def notes_on_files(warnings: Sequence[str]) -> list[str]:
    """Of many warnings, those that start with the name of a file. The page folds them away, so that the rest are seen.

    >>> notes_on_files(["No water reaches 3 nodes: A, B, C.", *["town.gpkg#mains: 2 columns not used."] * 8])[:1]
    ['town.gpkg#mains: 2 columns not used.']
    """
    if len(warnings) <= _MOST_UNFOLDED:
        return []
    return [it for it in warnings if re.match(r"[^:.]+\.[A-Za-z]{3,7}(#[^:]+)?: ", it)]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(rounded=rounded, percent=percent, heading=heading, cell=cell, counted=counted)
    environment.filters.update(flags_whole=flags_whole, notes_on_files=notes_on_files)
    environment.filters["growth"], environment.globals["rare_clear_year"] = growth, RARE_CLEAR_YEAR
    environment.filters["unmarked"], environment.tests["grave"] = unmarked, is_grave
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
