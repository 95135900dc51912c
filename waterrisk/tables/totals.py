"""Finds the rows of a table that are totals or subtotals: by their label or, in any language, by their sums."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from waterrisk.tables.columns import Layout, folded
from waterrisk.tables.numbers import figure

# The roles whose values add up over rows.
ADDITIVE = ("length", "customers", "demand", "volume", "capacity", "rate", "count")

_PLAIN_WORDS = """total totals subtotal subtotals grandtotal totaux soustotal totalgeneral totales totale subtotale
    totaal subtotaal eindtotaal summe gesamt gesamtsumme zwischensumme teilsumme insgesamt gesamtergebnis
    합계 소계 총계 총합계 총합 누계 合計 小計 総計 合计 小计 总计 итого всего razem ogółem celkem összesen
    toplam yhteensä totalt ukupno"""
# These could also be the name of a place.
_DOUBTFUL_WORDS = "sum somme suma soma somma summa ergebnis average mean moyenne mittelwert promedio 계 전체 평균 計"
_PLAIN = frozenset(map(folded, _PLAIN_WORDS.split()))
_ANY = _PLAIN | frozenset(map(folded, _DOUBTFUL_WORDS.split()))
_NUMBERED = re.compile(r"\S*\d\S*")
_DIGIT = re.compile(r"\d")


def total_rows(cells: pd.DataFrame, leading: Sequence[Any], layout: Layout) -> list[int]:
    """The numbers of the rows that are totals. `leading` has the first cell of each row that is not blank."""
    key = next(it.role for it in layout.columns if it.role in cells)
    roles = [it for it in layout.columns if it.role in cells and it.role != key]
    worded = [it.role for it in roles if not (it.units or it.numeric or it.role in ("installed", "date"))]
    keys = [cell.strip() if isinstance(cell, str) else "0" for cell in cells[key].tolist()]
    texts = cells[worded].to_numpy()
    is_total, suspects = np.zeros(len(cells), dtype=bool), []
    for place, name in enumerate(keys):
        if _NUMBERED.fullmatch(name):
            continue
        others = [str(cell).strip() for cell in texts[place] if str(cell).strip(" -")]
        if not name:
            is_total[place] = any(_has_total_word(str(cell)) for cell in [leading[place], *cells.iloc[place]])
        elif folded(name) in _PLAIN:
            is_total[place] = True
        elif _has_total_word(name):
            # A subtotal may repeat the group that its label names, as 'Summe PVC' does.
            is_total[place] = all(" " in name and f" {other} " in f" {name} " for other in others)
        if not is_total[place] and not others and not _DIGIT.search(name):
            suspects.append(place)
    # A sum can be chance, so the row must also be unlike the rest.
    if suspects and 3 * len(suspects) <= len(cells):
        for role in (role for role in ADDITIVE if role in cells and role != key):
            _mark_sums(cells[role], suspects, is_total)
    return [] if is_total.all() else cells.index[is_total].tolist()


def _has_total_word(text: str) -> bool:
    words = text.split()
    return bool(words) and not _ANY.isdisjoint(map(folded, (text, words[0], words[-1])))


def _mark_sums(column: "pd.Series[Any]", suspects: list[int], is_total: "np.ndarray[Any, Any]") -> None:
    """Marks each suspect that is the sum of all other rows, or of three or more rows since the last total."""
    codes, distinct = pd.factorize(column.to_numpy())
    figures = [figure(cell) for cell in distinct.tolist()]
    for mark in ("point", "comma"):
        values = np.nan_to_num(np.array([it.value(mark) or 0 for it in figures], dtype=np.float64), posinf=0)[codes]
        plain = np.where(is_total, 0, values)
        plain[suspects] = 0
        sums, counts = np.cumsum(np.r_[0, plain]), np.cumsum(np.r_[0, plain > 0])
        start, suspected = 0, set(suspects)
        for place in sorted({*suspects, *np.flatnonzero(is_total).tolist()}):
            for first, last in [(start, place), (0, len(plain))] if place in suspected else []:
                if counts[last] - counts[first] >= 3 and np.isclose(values[place], sums[last] - sums[first], rtol=1e-4):
                    is_total[place] = True
            start = place + 1 if is_total[place] else start
