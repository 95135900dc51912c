"""Tells from a layer's own words which features are live mains and working isolation valves.

Each `Aspect` is one thing that a layer may say of a feature, such as its status. Every column with one of its usual
headers is read, unless the user names one for its role, or filters on that column. A word that is not known leaves the
feature in.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from network.arrays import Flags, Floats
from riskbase.notices import Notice, note, warning
from riskbase.options import option
from riskbase.phrases import phrase
from riskbase.spelling import without_accents
from riskbase.wording import counted, listed
from waterrisk.errors import InputError
from waterrisk.inputs.gis.features import (
    POINTS,
    POLYGONS,
    Features,
    Objects,
    ToMetres,
    count_of,
    dimensions,
    feature_ids,
    read_layer,
    unique_ids,
)
from waterrisk.tables.columns import Layout
from waterrisk.tables.filters import parse_filter
from waterrisk.tables.ids import each_distinct
from waterrisk.tables.reader import Reader, TableSource
from waterrisk.tables.table import Table
from waterrisk.tables.units import squashed


class Aspect(NamedTuple):
    """One thing that a layer may say of its features, and the words in which it may say it.

    `role` is the name by which a user chooses its column. `headers` is a pattern for a squashed header. `meanings` has
    a pattern for whole words of a cell, by meaning.
    """

    role: str
    headers: str
    meanings: Mapping[str, str]


_OF = "(water|w)?(pipe|pipeline|main|mains|line|valve|valv|vlv|asset|feature|network|net|facility|meter|account)?"
_STATUS_HEADERS = (
    rf"{_OF}(life|lifecycle|lc|op|oper|operating|operational|service|current|initial|use|construction)?"
    r"(status|statu|stat|state)(code|desc)?|lifecycle\w*|estado|statut|etat|situacao"
)
_TYPE_HEADERS = (
    rf"{_OF}(sub|use|service|system|function)?(type|typ|kind|class|category|function|func|purpose|use|usage|role|group)"
    r"(code|cd|desc|name)?|tipo|funcion|fonction"
)
_YES, _NO = "^(yes|y|true|t|1)$", "^(no|n|false|f|0)$"
_NOT_LIVE = {
    "abandoned": r"aband\w*|aban|abnd?|abd|decom\w*|removed|retired|disused|demolished|replaced|deleted|stillgelegt",
    "not in use": "not in (use|service|operation)|out of (use|service)|inactive|not active|unused|fuera de servicio|"
    "hors service",
    "planned": r"planned|propos\w*|future|^(in )?design$|under construction|not built|geplant|proyectad[oa]",
}
_STATUS = Aspect("status", _STATUS_HEADERS, _NOT_LIVE)
_LIVE = (
    _STATUS,
    Aspect("status", "(is)?(active|activeflag|inservice|inuse)", {"not in use": _NO}),
    Aspect("status", "(is)?abandon(ed)?", {"abandoned": _YES}),
)
_PRIVATE = r"priv\w*|pvt|customer( owned)?"
_OWNER = Aspect("owner", rf"{_OF}(owner|ownership|ownedby|owned)(type)?", {"private": _PRIVATE})
_SERVICE = r"(?<!\bin )(?<!\bof )services?(?! (main|reservoir|area|zone))|laterals?|house connection|acometida"

MAINS = (
    *_LIVE,
    Aspect(
        "type",
        _TYPE_HEADERS,
        {
            **_NOT_LIVE,
            "raw water": "raw|rawwater|untreated|agua cruda|eau brute",
            "service pipe": rf"{_SERVICE}|communication|^connection$|branchement|hausanschluss\w*|hydrant|"
            "fire ?(line|lead)",
            "not drinking water": r"drain\w*|sewer\w*|sewage|storm\w*|waste ?water|reclaimed|recycled|non ?potable|"
            "irrigation|overflow|wash ?out|blow ?off|scour|casing|sludge",
            "private": r"priv\w*",
        },
    ),
    _OWNER,
)
VALVES = (
    *_LIVE,
    Aspect(
        "type",
        _TYPE_HEADERS,
        {
            **_NOT_LIVE,
            "air valve": r"air|airvalve|airrelease|arv|av|[sd]av|cav|vacuum|ventosa|ventouse",
            "washout": r"wash ?outs?|wo|blow ?offs?|scour|drain\w*|flush\w*|desague|vidange",
            "hydrant valve": r"hydrants?|hyd|fh|fire ?(line|hydrant)?|hidrante",
            "service valve": rf"{_SERVICE}|curb|kerb|stop ?(cock|tap)|corp|corporation|ferrule|domestic|meter",
            "automatic valve": "prv|psv|nrv|reducing|sustaining|relief|regulat(or|ing)|check|non ?return|reflux|"
            "altitude|float|backflow",
        },
    ),
)
JAMMED = (
    Aspect("status", f"{_STATUS_HEADERS}|{_OF}condition", {"jammed": "inoperable|not operable|seized|stuck|broken"}),
    Aspect("status", "(is)?operable", {"jammed": _NO}),
)
_SHUT = "(?<!part )(?<!partly )(?<!partially )(closed?|shut|cerrad[oa]|fermee?|fechad[oa]|geschlossen)"
CLOSED = (
    Aspect("closed", r"(is|normally|normal|norm)?(closed|shut)|normallycl\w*", {"closed": f"{_YES}|{_SHUT}"}),
    Aspect("position", r"(is)?open|norm(al|ally)?o(p|pe|pen)", {"closed": f"{_NO}|{_SHUT}"}),
    Aspect(
        "position",
        rf"{_OF}(normal|norm|operating)?(position|positio|posi|pos)|norm(al)?(status|stat|state)|openclosed?",
        {"closed": f"{_SHUT}|^n? ?c$"},
    ),
    # Here NC is not read as "normally closed", since under STATE it is North Carolina.
    Aspect("status", _STATUS_HEADERS, {"closed": _SHUT}),
)
CUSTOMERS = (_STATUS._replace(meanings={**_NOT_LIVE, "disconnected": "disconnected|terminated|closed"}), *_LIVE[1:])
PLANT = _LIVE
_MAIN_TYPE = Aspect(
    "type",
    _TYPE_HEADERS,
    {"distribution": r"distrib\w*|reticulation|secondary|tertiary", "transmission": "transmission|trunk|rising|bulk"},
)


def left_out(
    table: Table, reader: Reader, aspects: Sequence[Aspect], noun: str, shapes: tuple[int, ...]
) -> tuple[Objects, Counter[str], Notice | None]:
    """Find the rows that do not count, by their geometry and the `aspects`. Warns of them, with how to keep them.

    Gives why each row is left out, or ''; their count by reason; and the last notice that told of any.
    """
    _list_unused(table, aspects)
    found, name, notice = dimensions(table), table.layout.name, None
    reasons = np.where(found < 0, "no geometry", np.where(np.isin(found, shapes), "", "wrong geometry")).astype(object)
    if len(undrawn := table.cells.index[reasons != ""]):
        count, rows = count_of(len(undrawn), noun), listed(undrawn)
        message = phrase("{count} left out, with no geometry or the wrong kind: row {rows}.", count=count, rows=rows)
        table.warn_of_loss(len(undrawn), notice := warning("features_without_geometry", message))
    for aspect, header, cells, meanings in _readings(table, reader, aspects, overruled_by_filters=True):
        # Where most mains are private, it is the utility that is.
        if aspect.role == "owner" and (meanings != "").mean() > 0.5:
            continue
        if (new := (reasons == "") & (meanings != "")).any():
            reasons[new] = meanings[new]
            words = Counter(cells[new]).most_common(8)
            notice = warning(
                "features_left_out_by_column",
                "{count} left out by column '{column}': {words}. To choose for yourself, give {to_choose}; to keep "
                "all, {to_keep}.",
                count=count_of(new.sum(), noun),
                column=header,
                words=[phrase("{word} ({count:,})", word=word, count=count) for word, count in words],
                to_choose=option("keep", f"{name}.{header}!=VALUE"),
                to_keep=option("columns", {f"{name}.{aspect.role}": ""}),
            )
            tell_of_other_kinds(table, new.sum(), notice)
    counts = Counter(f"{noun}s: {reason}" for reason in reasons[reasons != ""])
    if filtered := len(table.filtered):
        counts[f"{noun}s: row filter"] = filtered
        notice = warning("rows_filtered_out", "{count} left out by the row filter.", count=count_of(filtered, noun))
        tell_of_other_kinds(table, filtered, notice)
    return reasons, counts, notice


def tell_of_other_kinds(table: Table, count: int, notice: Notice) -> None:
    """Warn of `count` rows that are not of the kind wanted. Most layers have some, so up to a third is only a note."""
    table.warn(notice.at("note", when=3 * count <= len(table) + len(table.filtered)))


def _list_unused(table: Table, aspects: Sequence[Aspect]) -> None:
    """Name the columns that neither have a role nor tell of an aspect."""
    patterns = "|".join(it.headers for it in [*aspects, *(CLOSED + JAMMED if aspects in (MAINS, VALVES) else ())])
    if unused := [it for it in table.other_columns.columns if not re.fullmatch(patterns, squashed(it))]:
        count, headers = counted(len(unused), "column"), listed(unused, most=8)
        table.warn(note("columns_not_used", "{count} not used: {columns}.", count=count, columns=headers))


def says(table: Table, reader: Reader, aspects: Sequence[Aspect]) -> Flags:
    """Whether any of a row's cells has one of the aspects' meanings."""
    flags = np.zeros(len(table), dtype=bool)
    for *_, meanings in _readings(table, reader, aspects):
        flags |= meanings != ""
    return flags


def main_types(table: Table, reader: Reader) -> Floats:
    """1 for a transmission main, 0 for a distribution main, and NaN where neither a column nor the name says."""
    is_trunk_layer = _meaning(table.source.rpartition("#")[2], _MAIN_TYPE) == "transmission"
    types = np.full(len(table), np.nan)
    for *_, meanings in _readings(table, reader, [_MAIN_TYPE]):
        types = np.where(np.isnan(types) & (meanings != ""), meanings == "transmission", types)
    return np.where(np.isnan(types) & is_trunk_layer, 1.0, types)


def _readings(
    table: Table, reader: Reader, aspects: Sequence[Aspect], *, overruled_by_filters: bool = False
) -> Iterator[tuple[Aspect, str, Objects, Objects]]:
    """Each column that tells of an aspect: its header, its cells, and the meaning of each or ''."""
    name = table.layout.name
    filters = [it for it in map(parse_filter, reader.keep) if it.table == name and overruled_by_filters]
    columns = {table.headers[it.role]: it.role for it in table.layout.columns if it.role in table}
    for place, aspect in enumerate(aspects):
        headers = [it for it in [*columns, *table.other_columns] if re.fullmatch(aspect.headers, squashed(it))]
        if f"{name}.{aspect.role}" in reader.columns or aspect.role in table:
            own = [table.headers[aspect.role]] if aspect.role in table else []
            rivals = [it for it in aspects if it.role == aspect.role]
            fitting = [it for it in rivals if own and re.fullmatch(it.headers, squashed(own[0]))]
            # A header that fits none of its role's aspects is read as the one with the most words.
            is_its = aspects[place] == (fitting or [max(rivals, key=lambda it: len(it.headers))])[0]
            others = [] if f"{name}.{aspect.role}" in reader.columns else headers
            headers = list(dict.fromkeys([*(own if is_its else []), *others]))
        for header in headers:
            if not any(squashed(it.header) == squashed(header) for it in filters):
                cells = table.texts(columns[header]) if header in columns else table.other_columns[header]
                yield aspect, header, cells.to_numpy(), each_distinct(partial(_meaning, aspect=aspect), cells)


def _meaning(cell: str, aspect: Aspect) -> str:
    """What a cell says of an aspect, or ''.

    >>> _meaning("AirRelease", VALVES[-1]), _meaning("Repair gate", VALVES[-1]), _meaning("In Service", VALVES[-1])
    ('air valve', '', '')
    """
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_accents(cell)))).casefold()
    if re.match("(to be|pending|proposed for) (aband|remov|replac|retir|decom)", words):
        return ""
    return next((name for name, pattern in aspect.meanings.items() if re.search(rf"\b(?:{pattern})\b", words)), "")


def read_features(
    reader: Reader, source: TableSource, layout: Layout, noun: str, aspects: Sequence[Aspect], to_metres: ToMetres
) -> Features:
    """Read a layer of things at one place each, less those that `aspects` rule out. Raises `InputError` if all are."""
    table = read_layer(reader, source, layout, noun, (POINTS, POLYGONS))
    reasons, counts, why = left_out(table, reader, aspects, noun, (POINTS, POLYGONS))
    if not (is_kept := reasons == "").any():
        raise InputError(f"{table.source}: none of its {noun}s counts. {why}")
    table = table.where(is_kept)
    ids = feature_ids(table, noun, f"{noun} " if noun in ("source", "tank", "pump") else "")
    return Features(table, unique_ids(ids, noun, table), np.asarray(to_metres(table)), counts)
