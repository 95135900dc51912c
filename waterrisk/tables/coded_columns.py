"""Reads the columns that give a status, position, type or kind, and says first of all what it does not understand."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from network.arrays import Flags, Ints
from riskbase.options import option
from riskbase.phrases import Phrase, phrase
from riskbase.spelling import without_accents
from riskbase.wording import either, listed
from waterrisk.tables.columns import folded
from waterrisk.tables.glossary import CAUTIOUS, Meaning
from waterrisk.tables.numbers import BLANKS
from waterrisk.tables.schema import kind_of_table
from waterrisk.tables.table import Table
from waterrisk.tables.units import squashed

_OF = "(water|w)?(pipe|pipeline|main|mains|line|valve|valv|vlv|asset|feature|network|net|facility|meter|account)?"
_CODED = "(code|cde|cd|desc|id|ind|flag|name)?"
# Beside the column that has a role, any other with such a header is read for it too.
_HEADERS = {
    "status": rf"{_OF}(life|lifecycle|lc|op|oper|operating|operational|service|current|present|initial|use|"
    rf"construction)?(status|statu|stat|state|sts){_CODED}|lifecycle\w*|presentsta|estado|statut|etat|situacao|"
    "(betriebs)?(zustand|status)|(사용|운영)?상태(코드)?",
    "type": rf"{_OF}(sub|use|service|system|function)?(type|typ|kind|class|category|function|func|purpose|use|usage|"
    r"role|group)(code|cd|desc|name)?|tipo|funcion|fonction|(밸브|관로)?(종류|구분)|관용도",
    "position": rf"{_OF}(normal|norm|operating)?(position|positio|posi|pos){_CODED}|norm(al)?(status|stat|state)|"
    r"openclosed?|개폐\w*",
    "owner": rf"{_OF}(owner|ownership|ownedby|owned)(type)?",
    "kind": "(leak|break|burst|failure)(location|on|asset)|누수(위치|구분)",
}
_CONDITION = re.compile(f"{_OF}condition")
_ASSUMED = {
    "live": phrase("live"),
    "open": phrase("open"),
    "isolation": phrase("valves that shut a main"),
    "main": phrase("breaks of mains"),
}
# A column with more values than this holds names or notes. In a log, a stray word in under this share is no kind.
_MOST_CODES, _LEAST_SHARE_OF_A_LOG = 200, 0.02


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """A column with a meaning for each of its distinct `values`. `codes` has the place in those of each row's cell.

    It `is_open_ended` if values that have no meaning are to be expected, as the names of owners are.
    """

    header: str
    role: str
    values: list[str]
    meanings: list[Meaning]
    codes: Ints
    is_open_ended: bool

    def says(self, *words: str) -> Flags:
        """Whether each row has one of these meanings."""
        return np.array([it.word in words for it in self.meanings], dtype=bool)[self.codes]

    def counts(self, rows: Flags | slice = slice(None)) -> Counter[str]:
        """How many of some rows have each value."""
        counts = np.bincount(self.codes[rows], minlength=len(self.values)).tolist()
        return Counter({value: count for value, count in zip(self.values, counts, strict=True) if value and count})

    @cached_property
    def is_unknown(self) -> Flags:
        """Whether each row has a value that is not understood. One that nearly every row has tells none apart."""
        counts = self.counts()
        if self.is_open_ended or (len(counts) == 1 and 2 * counts.total() >= len(self.codes)):
            return np.zeros(len(self.codes), dtype=bool)
        return np.asarray(self.says("") & np.array([bool(it) for it in self.values], dtype=bool)[self.codes])


def coded_columns(table: Table) -> list[CodedColumn]:
    """Each column of a table that is read for a status, position, type, kind or owner."""
    glossary, found = table.glossary, []
    for header, own in [
        *((name, role) for role, name in table.headers.items()),
        *((it, "") for it in table.others),
    ]:
        if own and own not in (*glossary.roles, "closed"):
            continue
        is_condition = table.layout.name == "valves" and bool(_CONDITION.fullmatch(folded(header)))
        role = own or role_of_header(table, header) or "status" * is_condition
        # A user who names a role's column, or none, leaves out the others; but not one that is given meanings itself.
        is_stated = (
            any(it.is_for(table.layout.name, header) for it in glossary.schemas[0].entries) and folded(header) != role
        )
        if role and (own or is_stated or role not in glossary.chosen):
            cells = table.texts(own) if own else table.other_columns[header]
            found.append(_coded(table, header, role, cells, is_open_ended=role == "owner" or is_condition))
    return found


def role_of_header(table: Table, header: str) -> str | None:
    """What a column with that header would be read for, if anything."""
    usual = (it for it in table.glossary.roles if re.fullmatch(_HEADERS[it], squashed(without_accents(header))))
    return next(usual, None) or table.glossary.role_of(header)


def _coded(
    table: Table, header: str, role: str, cells: "pd.Series[str]", *, is_open_ended: bool = False
) -> CodedColumn:
    codes, distinct = pd.factorize(cells.to_numpy())
    # Whatever the header of the column for "closed", its yes and no are those of that word.
    words = table.glossary.words(*(("closed", "position") if role == "closed" else (header, role)))
    role = "position" if role == "closed" else role
    # N.C. is a blank anywhere else, but a position here.
    is_blank = [it.casefold() in BLANKS and words.of(it).word != "closed" for it in distinct.tolist()]
    values = ["" if blank else it for it, blank in zip(distinct.tolist(), is_blank, strict=True)]
    return CodedColumn(header, role, values, [words.of(it) for it in values], codes, is_open_ended)


def ask_about_unknown_values(table: Table, columns: list[CodedColumn], among: Flags) -> None:
    """Say first of all which values of the rows that count are not understood, and which unused columns may matter."""
    name, glossary = table.layout.name, table.glossary
    for column in columns:
        if (counts := column.counts(column.is_unknown & among)) and folded(column.header) not in glossary.filtered:
            key = column.role if [it.role for it in columns].count(column.role) == 1 else column.header
            assumed, (rarest, rows) = glossary.roles[column.role][0], counts.most_common()[-1]
            # The line that is offered must not be one that would leave out most of the network.
            offered = assumed if 2 * rows > among.sum() else _likely(table, column.role)
            table.check_first(
                "values_not_understood",
                "column '{column}' has values that are not understood: {values}. They were taken as {assumed}. Say "
                "what each means, as in {option}. A meaning is {meanings}.",
                column=column.header,
                values=with_counts(counts),
                assumed=_ASSUMED[assumed],
                option=option("values", {f"{name}.{key}:{rarest}": offered}),
                meanings=either(glossary.roles[column.role]),
            )
    for column, counts in telling_columns(table, columns, among):
        value = counts.most_common(1)[0][0]
        table.check_first(
            "coded_column_not_used",
            "column '{column}' is not used, though its values look like a {role}: {values}. All were taken as "
            "{assumed}. To use it, give {option}; if it is something else, give {to_ignore}.",
            column=column.header,
            role=column.role,
            values=with_counts(column.counts(among)),
            assumed=_ASSUMED[glossary.roles[column.role][0]],
            option=option(
                "values", {f"{name}.{column.header}:{value}": column.meanings[column.values.index(value)].word}
            ),
            to_ignore=option("values", {f"{name}.{column.header}:*": glossary.roles[column.role][0]}),
        )


def telling_columns(table: Table, read: list[CodedColumn], among: Flags) -> Iterator[tuple[CodedColumn, Counter[str]]]:
    """Each column that is not `read`, and has values that would leave out or close some rows; with their counts."""
    glossary, used = table.glossary, {it.header for it in read}
    least = _LEAST_SHARE_OF_A_LOG * len(table) if kind_of_table(table.layout.name) == "breaks" else 0
    for header, cells in table.other_columns.items():
        if header in used or folded(str(header)) in glossary.filtered or not 1 < cells.nunique() <= _MOST_CODES:
            continue
        for role in (it for it in glossary.roles if it != "owner" and it not in glossary.chosen):
            column = _coded(table, str(header), role, cells)
            pairs = zip(column.values, column.meanings, strict=True)
            telling = [
                it.word in CAUTIOUS and it.is_whole and (len(value) > 2 or not value.isascii()) for value, it in pairs
            ]
            if (counts := column.counts(np.array(telling)[column.codes] & among)).total() > least:
                yield column, counts
                break


def with_counts(counts: Counter[str]) -> Phrase:
    """The commonest values, each with its number of rows."""
    return listed(
        (phrase("{word} ({count:,})", word=word, count=count) for word, count in counts.most_common()), most=8
    )


def _likely(table: Table, role: str) -> str:
    return "out" if "out" in table.glossary.roles[role] else "closed"
