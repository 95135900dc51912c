"""Says which columns of a table are not read, and which of those look as if they matter."""

import re
from collections.abc import Mapping
from datetime import date

from riskbase.notices import Notice, check_first, warning
from riskbase.options import option
from riskbase.phrases import joined, phrase
from riskbase.wording import counted, did_you_mean, listed
from waterrisk.tables.columns import Column, Layout, folded
from waterrisk.tables.contents import Contents
from waterrisk.tables.ids import as_text

_SAMPLE = 500
# For each role that changes results: what it holds, and the marks of it in a header.
_MARKS = {
    "length": (phrase("lengths"), r"length|longueur|laenge|^lange|longitud(?!e)|lunghezza|lengte|comprimento|연장"),
    "diameter": (phrase("diameters"), r"diam|nennweite|durchmesser|calib|bore$|관경|구경"),
    "material": (phrase("materials"), r"materia|werkstoff|관종|재질"),
    "installed": (
        phrase("years laid"),
        r"(instal|constr|buil|commission).*(y(ea)?r|date|dt)|(y(ea)?r|date).*(instal|constr|buil|commission)|laid|"
        r"vintage|^(pipe)?age(years|yrs)?$|baujahr|매설|부설|경과[년연]수",
    ),
    "customers": (
        phrase("numbers of customers"),
        r"customers|^pop|household|dwelling|inhabitant|resident|premises|인구|세대",
    ),
    "demand": (phrase("demands"), r"demand|consum|수요|사용량"),
    "reliability": (phrase("reliabilities"), r"reliab|operab|신뢰"),
    "repair_hours": (
        phrase("repair times"),
        r"(repair|fix|restor).*(hour|hrs|duration|minutes)|(hours|time)to(repair|fix)",
    ),
    "rate": (phrase("break rates"), r"(break|burst|failure)s?(rate|freq|per)"),
    "count": (phrase("numbers of breaks"), r"^(n|no|num|number|total)(of)?(breaks|bursts|failures|leaks)$"),
}
_ABOUT_SOMETHING_ELSE = re.compile(r"lin(ed|ing|er)|coat|joint|bedding|source$|units?$|accuracy|(type|class|id|by)$")
_METRIC = {"50", "63", "75", "80", "90", "100", "110", "125", "150", "160", "200", "225", "250", "300", "400", "500"}
_MATERIAL = re.compile(r"ci|di|ac|u?pvcu?|(hd|md)?pe\d*|steel|(cast|ductile)iron|ggg?|dc?ip|cip")


def unused_columns(found: Contents, layout: Layout, chosen: Mapping[str, str], coded: set[int]) -> list[Notice]:
    """Notices of the columns that are not read. One that seems to hold what the table lacks is to be checked first.

    The columns in the places `coded` are read for their meanings.
    """
    header, unused = found.header, {place: name for place, name in found.header.others.items() if place not in coded}
    if not unused:
        return []
    absent = [column for column in layout.columns if column.role not in header.places]
    usual = [column.headers.split(",")[0] for column in absent]
    hints: dict[str, object] = {name: did_you_mean(name, usual, likeness=0.75) for name in unused.values()}
    bare = {folded(header) for column, header in zip(absent, usual, strict=True) if column.needs_unit}
    hints |= {name: phrase(" It names no unit. Add one to its header.") for name in hints if folded(name) in bare}
    slips = [phrase(" For '{column}':{hint}", column=it, hint=hints[it]) for it in unused.values() if hints[it]]
    listing = warning(
        "columns_not_used",
        "{file}: {count} not used: {columns}.{hints}",
        file=found.source,
        count=counted(len(unused), "column"),
        columns=listed(unused.values(), most=8),
        hints=joined(slips, ""),
    )
    notices = [listing.at("note", when=not slips)]
    for column in absent:
        full = f"{layout.name}.{column.role}"
        if full in chosen or not _matters(column, layout, found):
            continue
        if name := next((name for at, name in unused.items() if _seems_to_be(column, name, found, at)), None):
            fix = phrase("give {option}", option=option("columns", {full: name}))
            if column.role == "installed" and re.search(r"age(years|yrs)?$|경과", folded(name)):
                fix = phrase("turn its ages into years, and head it 'installed'")
            notices.append(
                check_first(
                    "telling_column_not_used",
                    "{file}: column '{column}' is not used, though it seems to give {contents}, which no other column "
                    "does. To use it, {fix}; if it is something else, give {option}.",
                    file=found.source,
                    column=name,
                    contents=_MARKS[column.role][0],
                    fix=fix,
                    option=option("columns", {full: ""}),
                )
            )
    return notices


def _matters(column: Column, layout: Layout, found: Contents) -> bool:
    """Whether the lack of a column changes the results."""
    if layout.name in ("breaks", "repairs"):
        return column.role in ("repair_hours", "count")
    if column.role == "rate":
        return "rate_per_km" not in found.cells
    # A drawn main has a length, and the size of a valve changes no result.
    return (
        column.role in _MARKS
        and not (found.origin and column.role == "length")
        and (layout.name != "valves" or column.role == "reliability")
    )


def _seems_to_be(column: Column, name: str, found: Contents, place: int) -> bool:
    """Whether an unused column seems to hold a role: by its header or, whatever its language, by its values."""
    key = folded(name)
    if _ABOUT_SOMETHING_ELSE.search(key) and key != "pipetype":
        return False
    is_named = bool(re.search(_MARKS[column.role][1], key) or did_you_mean(key, column.names[:1], likeness=0.85))
    if not is_named and column.role not in ("installed", "diameter", "material"):
        return False
    cells = found.column(place)
    values = [text for cell in cells.iloc[:: len(cells) // _SAMPLE + 1] if (text := as_text(cell))]
    if is_named or len(values) < 3:
        return is_named and bool(values)
    if column.role == "installed":
        fitting = [it for it in values if len(it) == 4 and it.isdecimal() and 1850 <= int(it) <= date.today().year]
        fitting = fitting if fitting and min(fitting) < "2000" else []
    elif column.role == "diameter":
        fitting = [it for it in values if it in _METRIC]
    else:
        fitting = [it for it in values if _MATERIAL.fullmatch(folded(it))]
    return len(fitting) >= 0.8 * len(values) and len(set(fitting)) > 1


def holds_counts(found: Contents) -> bool:
    """Whether the column that was taken for a rate has whole numbers under a header such as 'Breaks'."""
    if "rate" not in found.cells or found.units.get("rate"):
        return False
    is_whole = all(as_text(cell).isdecimal() or not as_text(cell) for cell in found.cells["rate"].unique())
    return folded(found.header.by_role["rate"]) in ("breaks", "failures") and is_whole


def counts_unused(found: Contents, layout: Layout) -> Notice:
    """The notice that a column for which `holds_counts` is true is not used."""
    return check_first(
        "break_counts_not_used",
        "{file}: column '{column}' looks like a count of past breaks, which is no rate, and is not used. To let past "
        "breaks count, give a log with their dates or years with {log_option}. If they are breaks a year, give "
        "{unit_option}.",
        file=found.source,
        column=found.header.by_role["rate"],
        log_option=option("breaks"),
        unit_option=option("units", {f"{layout.name}.rate": "per year"}),
    )
