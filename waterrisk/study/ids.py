"""IDs that are not text, such as the integers and tuples of a network built in code.

Every analysis works on text IDs, as files have them. A study is turned to those on its way in, and a result is given
the user's own IDs back on its way out.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from network.model import relabelled
from waterrisk.study.model import GivenIds, Study
from waterrisk.tables.ids import as_text

_ID_COLUMNS = ("asset", "pipe", "link", "node", "equipment")


def id_text(name: Hashable) -> str:
    """An ID of any type as text. One that is text already stays as it is."""
    return name if isinstance(name, str) else as_text(name)


def with_text_ids(study: Study) -> Study:
    """The study with its network's IDs as text. It remembers what they were."""
    indexes = study.network.nodes.index, study.network.links.index
    if all(map(_is_text, indexes)):
        return study
    texts = [{name: id_text(name) for name in index} for index in indexes]
    given = GivenIds(*({text: name for name, text in names.items()} for names in texts))
    return replace(study, network=relabelled(study.network, *texts), given_ids=given)


def with_given_ids(study: Study) -> Study:
    """Undo `with_text_ids`. Nodes and links that works have added since keep their names."""
    if study.given_ids is None:
        return study
    indexes = study.network.nodes.index, study.network.links.index
    names = [{it: given.get(it, it) for it in index} for given, index in zip(study.given_ids, indexes, strict=True)]
    return replace(study, network=relabelled(study.network, *names))


def table_with_given_ids(table: pd.DataFrame, given: GivenIds) -> pd.DataFrame:
    """A result's table, with its columns of IDs as the user gave them."""
    columns = {}
    for column in table.columns.intersection(list(_ID_COLUMNS)):
        kinds = table["kind"] if "kind" in table else [""] * len(table)
        names = [
            (given.nodes if column == "node" or kind == "source" else given.links).get(name, name)
            for name, kind in zip(table[column], kinds, strict=True)
        ]
        columns[column] = pd.Series(names, index=table.index, dtype=object).infer_objects()
    return table.assign(**columns)


def table_with_text_ids(table: pd.DataFrame) -> pd.DataFrame:
    """A result's table as its files and charts need it."""
    columns = [column for column in _ID_COLUMNS if column in table and not _is_text(table[column])]
    return table.assign(**{column: table[column].map(id_text) for column in columns}) if columns else table


def _is_text(names: "pd.Index[Any] | pd.Series[Any]") -> bool:
    return pd.api.types.infer_dtype(names) in ("string", "empty")
