"""The part of a study that says which column has which role, and in which unit."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from riskbase.notices import Notice
from riskbase.options import Option
from riskbase.phrases import Phrase
from riskbase.wording import all_of, listed
from waterrisk.analyses.init.lines import Line, Question, comment, entry
from waterrisk.analyses.init.placing import Choice
from waterrisk.errors import InputError
from waterrisk.tables.coded_columns import coded_columns, with_counts
from waterrisk.tables.sizes import diameters_mm, lengths_m
from waterrisk.tables.table import Table

# The notices of a column that may have been given the wrong role, or none.
OF_COLUMNS = ("telling_column_not_used", "column_name_cut_short")
_MOST_SHOWN = 5


def column_lines(choices: Sequence[Choice], notices: Sequence[Notice]) -> Iterator[Line]:
    """The role of each column. Those that are recognised stay comments, since to name a column turns off its checks."""
    yield from ("", "[tables.columns]")
    yield comment('How each column is read. To change one, remove its # and give another header, or "" for none.')
    stated = set[str]()
    for choice in choices:
        if (table := choice.table) is None:
            continue
        yield from ("", comment(f"In {table.source}:"))
        for role, header in table.headers.items():
            full = f"{table.layout.name}.{role}"
            if full in stated:
                continue
            if full in choice.tied:
                yield Question(f"Columns {all_of(choice.tied[full])} could each be {full}. Is this the right one?")
                yield entry(full, header)
            elif role in choice.blanked:
                yield entry(full, "", f"'{header}' has no unit: see [tables.units]")
            else:
                yield f"# {entry(full, header, _unit(table, role))}"
                continue
            stated.add(full)
        coded = {it.header: it.role for it in coded_columns(table) if it.header in table.others}
        for header, role in coded.items():
            yield comment(f"'{header}' gives the {role}: see [tables.values].")
        if others := [it for it in table.others if it not in coded]:
            yield comment(f"Not used: {listed(others, most=40)}.")
        if "status" in table.glossary.roles:
            yield from _few_values(table, others)
        for notice in notices:
            if notice.code in OF_COLUMNS and notice.message.values.get("file") == table.source:
                yield Question(notice.text, tuple(_answers(notice.message)))


def _few_values(table: Table, headers: list[str]) -> Iterator[Line]:
    """Show the unused columns that have few values: one may be a status in codes that only the user knows."""
    for header in headers:
        cells = table.other_columns[header]
        if 1 < cells.nunique() <= min(_MOST_SHOWN, len(cells) / 2):
            counts = Counter(cells.replace("", "blank"))
            yield comment(
                f"{header} holds {with_counts(counts)}. If it is a status, name it as {table.layout.name}.status.", "  "
            )


def _answers(message: Phrase) -> Iterator[str]:
    """The lines for the columns that a notice offers to name."""
    for value in message.values.values():
        if isinstance(value, Phrase) and value is not message.values.get("notice"):
            yield from _answers(value)
        elif isinstance(value, Option) and isinstance(value.value, dict):
            yield from (entry(role, header) for role, header in value.value.items() if header != "HEADER")


def _unit(table: Table, role: str) -> str:
    """In a few words, the unit that a column is read in; '' if it has no need of one."""
    if (units := table.layout[role].units) and (unit := table.units.get(role)):
        return f"in {next((it for it in units.examples if units.factor(it) == units.factor(unit)), unit)}"
    if role in roles_without_unit(table):
        return "names no unit: see [tables.units]"
    return "in the unit that each cell names" if units else ""


def roles_without_unit(table: Table) -> list[str]:
    """The roles with figures for which nothing names a unit. A share needs none."""
    roles = []
    for role in (it for it in table.headers if table.layout[it].units and it not in (*table.units, "reliability")):
        try:
            values, factors = table.figures(role)
        except InputError:
            continue  # The trial of the study tells of it.
        if (np.isnan(factors) & (values > 0)).any():
            roles.append(role)
    return roles


def unit_lines(choices: Sequence[Choice], notices: Sequence[Notice]) -> Iterator[Line]:
    """For each column that names no unit, the one that its figures show, or else a question."""
    lines = list[Line]()
    for choice in choices:
        if (table := choice.table) is None:
            continue
        for role in roles_without_unit(table):
            full, header, units = f"{table.layout.name}.{role}", table.headers[role], table.layout[role].units
            assert units
            column, answers = f"column '{header}' of {table.source}", tuple(entry(full, it) for it in units.examples)
            about = {"file": table.source, "column": header}
            told = [it for it in notices if all(it.message.values.get(name) == about[name] for name in about)]
            if role == "length" and table.origin and not told:
                lines.append(comment(f"The unit of {column} is the one that fits the drawn lengths."))
            elif unit := _inferred_unit(table, role, told):
                lines += [
                    comment(f"By its figures, {column} is in {unit}. To say otherwise, edit this:"),
                    f"# {entry(full, unit)}",
                ]
            else:
                then = f", and delete the line for {full} under [tables.columns]" if role in choice.blanked else ""
                lines.append(Question(f"What is the unit of {column}? Choose one{then}.", answers))
    if lines:
        yield from ("", "[tables.units]", *lines)


def _inferred_unit(table: Table, role: str, told: Sequence[Notice]) -> str:
    """The unit that a column's bare figures are read in, or ''. `told` has the notices about that column."""
    if role == "volume":
        return "m3" if any(it.code == "volume_unit_inferred" for it in told) else ""
    units = table.layout[role].units
    if not units or role not in ("diameter", "length") or (role == "length" and table.origin):
        return ""
    values, factors = table.figures(role)
    try:
        read = diameters_mm(table) if role == "diameter" else lengths_m(table)
    except InputError:
        return ""
    bare = np.isnan(factors) & (values > 0)
    factor = np.nanmedian(read[bare] / values[bare])
    return next((name for name, it in units.factors.items() if np.isclose(it, factor)), "")
