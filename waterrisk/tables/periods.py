"""Finds customers that a table lists again for each year or month, as an export from a billing system does."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Flags, Ints
from riskbase.notices import warning
from riskbase.options import option
from riskbase.phrases import phrase
from riskbase.wording import listed
from waterrisk.tables.coded_columns import with_counts
from waterrisk.tables.table import Table

# A year by itself, in a date, or as in FY2023, 2023/24 and 202301.
_YEAR = r"(?<![\d.])((?:19|20)\d\d)(?:\d\d){0,2}(?!\d)"


def latest_rows(table: Table, *identities: Any) -> Table:
    """The table with only the latest rows of each customer, if most have a row for each period. That is said first.

    Each of the `identities` is a way to tell the rows of one customer, with a value for each row. The best goes first.
    """
    for identity in identities:
        customer = pd.factorize(np.asarray(identity), use_na_sentinel=False)[0]
        if not len(table) or np.mean(np.bincount(customer) > 1) < 0.5:
            continue
        for header, texts in table.other_columns.items():
            if (is_latest := _is_latest(customer, texts)) is not None:
                table.check_first(
                    "rows_for_each_period",
                    "it lists its customers again for each value of column '{column}': {values}. Only the latest of "
                    "each was counted: {count:,} of {total:,} rows. To choose for yourself, give {option}.",
                    column=header,
                    values=with_counts(Counter(texts)),
                    count=is_latest.sum(),
                    total=len(table),
                    option=option("keep", f"{table.layout.name}.{header}={texts[is_latest].mode().iloc[0]}"),
                )
                return table.where(is_latest)
    return table


def doubt_repeats(table: Table, is_repeat: Flags) -> None:
    """Warn of rows that have the ID and the place of an earlier one, and are counted all the same."""
    if is_repeat.any():
        message = phrase(
            "{count:,} of its rows have the ID and the place of an earlier one, and were counted too: {ids}. If they "
            "are the same customers, choose one row for each with {option}.",
            count=is_repeat.sum(),
            ids=listed(table.texts("id")[is_repeat].unique()),
            option=option("keep", f"{table.layout.name}.COLUMN=VALUE"),
        )
        table.warn_of_loss(int(is_repeat.sum()), warning("customers_repeated", message))


def _is_latest(customer: Ints, texts: "pd.Series[str]") -> Flags | None:
    """Whether each row is of its customer's latest period. None if the column is not what sets their rows apart."""
    codes, values = pd.factorize(texts)
    years = values.str.extract(_YEAR, expand=False)
    if years.isna().any() or pd.Index(customer * len(values) + codes).duplicated().mean() > 0.1:
        return None
    # Flats at one place differ in the dates of their meters too. But those are not the same few dates everywhere.
    if len(texts) < 0.6 * (customer.max() + 1) * years.nunique():
        return None
    period = np.argsort(np.lexsort((values, years)))[codes]
    return np.asarray(period == pd.Series(period).groupby(customer).transform("max"))
