"""Says first of all where a fit has lost so many of a table's rows that its figures cannot be trusted."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from riskbase.wording import grave
from waterrisk.tables.reader import MOST_LOST

# Rows that the user, or the log itself, says are not wanted.
_ON_PURPOSE = re.compile(
    r"row filter|not on a main|was cancelled|after the fitted|years asked for|already has a break|no repair time"
)
# Every true log has some of these, as mains are replaced and the first year is seldom whole.
_USUAL = re.compile(r"inventory|before|replaced")
_MOST_USUAL = 0.2  # for each such reason
_UNREADABLE = re.compile(r"and was taken as blank$")


def lost_rows(
    entries: pd.DataFrame, row_counts: Mapping[str, int], mains: Iterable[str], *, has_start: bool
) -> list[str]:
    """Grave warnings from a fit's `data_quality`. `row_counts` has the rows of each file, by its name.

    `mains` are the inventory's IDs. One that is lost and is not even written like them is no replaced main's.
    """
    warnings, forms = [], set(map(_form, mains))
    for (_, file), rows in entries.groupby(["table", "file"]):
        reasons = [it for it in rows["reason"].unique() if not _ON_PURPOSE.search(it)]
        reasons = [it for it in reasons if not (has_start and "before the fitted" in it)]
        lost = rows[(rows["action"] == "left out") & rows["reason"].isin(reasons)]
        unread = rows[rows["reason"].isin([it for it in reasons if _UNREADABLE.search(it)])]
        total = row_counts.get(str(file), 0)
        if not total:
            continue
        counts = lost["reason"].value_counts()
        usual = [it for it in counts.index if _USUAL.search(it) and counts[it] <= _MOST_USUAL * total]
        is_foreign = lost["reason"].isin([it for it in usual if "inventory" in it]) & ~lost["pipe"].map(_form).isin(
            forms
        )
        lost = lost[~lost["reason"].isin(usual) | is_foreign]
        if (count := lost["row"].nunique()) > MOST_LOST * total:
            # A cell that could not be read is the cause behind a row that has no date or length.
            causes = pd.concat([unread[unread["row"].isin(lost["row"])], lost]).drop_duplicates("row")
            warnings.append(_warning(str(file), count, total, "were left out of the fit", causes))
            unread = unread[~unread["row"].isin(lost["row"])]
        if (count := unread["row"].nunique()) > MOST_LOST * total:
            warnings.append(_warning(str(file), count, total, "have a cell that could not be read", unread))
    return list(dict.fromkeys(warnings))


def _form(name: object) -> str:
    return re.sub(r"\d+", "0", str(name))


def _warning(file: str, count: int, total: int, fate: str, causes: pd.DataFrame) -> str:
    reason = causes["reason"].value_counts().index[0]
    alike = causes[causes["reason"] == reason]
    first = alike.iloc[0]
    value = first["pipe"] if "inventory" in reason else first["value"]
    example = f"row {first['row']}" + (f", '{str(value)[:40]}'" if value else "")
    return grave(
        f"{file}: {count:,} of its {total:,} rows ({count / total:.0%}) {fate}. For {len(alike):,} of them, "
        f"{reason.removesuffix(', and was taken as blank')} (as in {example}). Mend them, and fit again: "
        "data_quality.csv of 'waterrisk fit' lists each."
    )
