"""Turns whole columns into text and joins them into rows, which is many times faster than going value by value."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import orjson
import pandas as pd
from numpy.typing import NDArray

from network.arrays import Flags, Floats

Texts = NDArray[np.object_]
# Small enough that a batch stays in the processor's cache, and that no large file is held in memory.
_ROWS_AT_ONCE = 5000
_POWERS = np.array([float(10**power) for power in range(23)])  # all that a float holds exactly


def batches(count: int) -> Iterator[slice]:
    """The rows of a table, some thousands at a time."""
    return (slice(start, min(start + _ROWS_AT_ONCE, count)) for start in range(0, count, _ROWS_AT_ONCE))


def as_texts(texts: Sequence[str]) -> Texts:
    """A list of texts as an array."""
    return np.fromiter(texts, dtype=object, count=len(texts))


def shortest(values: NDArray[Any], *, point: bool = True) -> Texts:
    """Numbers or flags as in JSON, with the fewest digits that give them back. Without `point`, 2.0 is "2".

    >>> shortest(np.array([0.1, 2, np.nan])).tolist()
    ['0.1', '2.0', 'null']
    """
    text = _as_json(values)[1:-1] + ","
    return as_texts((text if point else text.replace(".0,", ",")).split(",")[: len(values)])


def number_rows(rows: Floats) -> list[str]:
    """The like for each row of a matrix, with commas between its numbers.

    >>> number_rows(np.array([[1, 2.5], [3, 4]]))
    ['1.0,2.5', '3.0,4.0']
    """
    return _as_json(rows)[2:-2].split("],[")[: len(rows)]


def _as_json(values: NDArray[Any]) -> str:
    return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY).decode()


def to_digits(values: Floats, digits: int) -> Floats:
    """Round to up to 12 significant digits, just as printing does.

    >>> to_digits(np.array([2 / 3, 1e-40 / 3, 0]), 3).tolist()
    [0.667, 3.33e-41, 0.0]
    """
    rounded, is_sure = _rounded(values, digits)
    rounded[~is_sure] = [float(f"{it:.{digits}g}") for it in values[~is_sure].tolist()]
    return rounded


def comma_lines(columns: Sequence[Floats | Texts], digits: int) -> str:
    """A line for each row of some columns, with commas between its cells.

    Numbers are as the format "%.12g" gives them, or the like with fewer digits, and NaN is blank.

    >>> comma_lines([as_texts(["a", "b"]), np.array([2 / 3, np.nan]), np.array([5, 1e-7])], 3)
    'a,0.667,5\\nb,,1e-07\\n'

    Notes
    -----
    All the numbers become text in one call, as JSON. Every other cell is null there, and is put in afterwards.
    """
    numbers = np.full((len(columns[0]), len(columns)), np.nan)
    others = np.full(numbers.shape, "", dtype=object)
    for place, column in enumerate(columns):
        if column.dtype == object:
            others[:, place] = column
            continue
        values = np.asarray(column, dtype=np.float64)
        rounded, is_sure = _rounded(values, digits)
        size = np.abs(rounded)
        is_alike = is_sure & ((size == 0) | ((size >= 1e-4) & (size < _POWERS[digits])))  # in JSON and in print
        numbers[:, place] = np.where(is_alike, rounded, np.nan)
        odd = np.flatnonzero(~is_alike & ~np.isnan(values))
        others[odd, place] = as_texts(list(map(f"%.{digits}g".__mod__, values[odd].tolist())))
    lines = (_as_json(numbers)[2:-2] + "\n").replace("],[", "\n").replace(".0,", ",").replace(".0\n", "\n")
    return lines.replace("null", "%s") % tuple(others[np.isnan(numbers)].tolist())


def _rounded(values: Floats, digits: int) -> tuple[Floats, Flags]:
    """Scale, round and scale back. That is exact but near a tie or for an extreme size, which the flags leave out."""
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        fits = (places >= 0) & (places < len(_POWERS))
        scale = _POWERS[np.where(fits, places, 0).astype(np.intp)]
        whole = np.rint(scaled := values * scale)
        return whole / scale, (fits & (np.abs(scaled - whole) < 0.499)) | (values == 0) | np.isnan(values)


def of_distinct(column: "pd.Series[Any]", convert: Callable[[Any], Sequence[str] | Texts], blank: str) -> Texts:
    """Convert an array of a column's distinct values, and spread the texts over its rows."""
    codes, distinct = pd.factorize(column)
    return np.append(np.asarray(convert(distinct.to_numpy()), dtype=object), as_texts([blank]))[codes]


def is_all_text(column: "pd.Series[Any]") -> bool:
    """Whether a column holds nothing but `str`, with no blank."""
    return column.dtype == object and pd.api.types.infer_dtype(column, skipna=False) == "string"


def joined(pieces: Sequence[str | Texts], count: int) -> str:
    """`count` rows on end, each made of the pieces in turn. A piece is one text for all rows, or has one for each.

    >>> joined(["<", as_texts(["a", "b"]), ">"], 2)
    '<a><b>'
    """
    merged: list[str | Texts] = []
    for piece in pieces:
        if isinstance(piece, str) and merged and isinstance(merged[-1], str):
            merged[-1] += piece
        else:
            merged.append(piece)
    parts = [piece if isinstance(piece, str) else "" for piece in merged] * count
    for place, piece in enumerate(merged):
        if not isinstance(piece, str):
            parts[place :: len(merged)] = piece.tolist()
    return "".join(parts)
