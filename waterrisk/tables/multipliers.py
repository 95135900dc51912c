"""Finds currencies and multipliers, as they stand in a header or beside a figure: £k, thousands, Mio. €, 천원.

Babel writes such forms but cannot read them, and its codes of currencies include words such as ALL and TOP.
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_CODES = "usd|eur|gbp|cad|aud|nzd|chf|krw|jpy|cny|inr|sek|nok|dkk|pln|czk|huf|zar|brl|mxn|clp"
_SIGN = "[$£€₩¥₹]"
_MONEY = rf"(?:{_SIGN}|{_CODES})"
CURRENCY = re.compile(
    rf"(?:\b(?:us|ca?|au?|nz|r))?{_SIGN}|(?<![a-z])(?:{_CODES}|euros?|dollars?|pounds?|won|kr\.?|zł)(?![a-z])|원",
    re.IGNORECASE,
)
_COUNTED_IN_KOREAN = r"(?=\s*(?:원|명|인|톤|m3|세대|가구|호|전|개|[)\]/]|$))"
_KOREAN = {"천만": 1e7, "백만": 1e6, "십만": 1e5, "억": 1e8, "만": 1e4, "천": 1e3}
_NO_FIGURE_BEFORE, _NO_FIGURE_AFTER = r"(?<![\d.,])(?:[x×*]\s*)?", r"(?:'?s)?(?![\d.,]?\d)"


def _word(spellings: str) -> str:
    return rf"(?<![a-z])(?:{spellings})(?![a-z])\.?"


# These are compiled when first used, so as not to slow the start of every command.
_MULTIPLIERS = [
    *((rf"(?<![가-힣]){word}{_COUNTED_IN_KOREAN}", factor) for word, factor in _KOREAN.items()),
    (_word("billions?|bn|mrd|milliarden?|milliards?"), 1e9),
    (_word("millions?|millionen|millones|millón|mio|mill|mln|mn"), 1e6),
    (rf"{_NO_FIGURE_BEFORE}(?:1[,. ']?000[,. ']?000|10\^6){_NO_FIGURE_AFTER}", 1e6),
    (rf"(?<={_SIGN})mm?(?![a-z\d])|(?<![a-z/])mm?(?= ?{_MONEY})", 1e6),
    (_word("crores?"), 1e7),
    (_word("lakhs?"), 1e5),
    (_word("hundreds?"), 100),
    (rf"{_word('cents|centimes|pence')}|(?<![^(\[ ])[p¢](?= ?/ ?(?:m|ft)\b)", 0.01),
    (_word("thousands?|thous|tausend|tsd|milliers?|millares|migliaia|en miles|miles de|k"), 1e3),
    (rf"(?<![a-z])[kt](?={_MONEY})", 1e3),
    (rf"{_NO_FIGURE_BEFORE}(?:1[,. ']?000|['’]?000|10\^3){_NO_FIGURE_AFTER}", 1e3),
    (rf"{_NO_FIGURE_BEFORE}100(?=\s*(?:m|ft|feet|met(?:re|er)s?)(?![a-z]))", 100),
    (rf"{_NO_FIGURE_BEFORE}10(?=\s*(?:m|km|miles)(?![a-z]))", 10),
]
_PER = re.compile(rf"(?:/|{_word('per|pro|par|por|je')})\s*$", re.IGNORECASE)
# A title may name a sum or a count, as in 'over 1,000 customers' or 'the £2M programme'.
_AMOUNT = re.compile(rf"1[,. ]?000 (?!{_MONEY}|원|m3)|\d\s*(?:k|m|mio|millions?|thousand)\b", re.IGNORECASE)
_LINKING = re.compile(rf"^\W*{_word('in|en')}|{_word('of|de|d')}(?=\s|')", re.IGNORECASE)


class Scaled(NamedTuple):
    """What a text multiplies a figure by, and what is left of it without that and any currency."""

    factor: float
    rest: str


def scaled(text: str) -> Scaled:
    """Take the multiplier and the currency out of a header or a unit. One that follows 'per' divides.

    >>> scaled("£k/m"), scaled("천원/m").factor, scaled("per 1,000 km").factor, scaled("km").factor
    (Scaled(factor=1000.0, rest='/m'), 1000.0, 0.001, 1.0)
    """
    text = unicodedata.normalize("NFKC", text.replace("10³", "10^3").replace("10⁶", "10^6")).replace("_", " ")
    total = 1.0
    for pattern, factor in _MULTIPLIERS:
        if found := re.search(pattern, text, re.IGNORECASE):
            before = text[: found.start()]
            total *= 1 / factor if _PER.search(before) else factor
            text = _LINKING.sub("", f"{before} {text[found.end() :]}")
    return Scaled(total, CURRENCY.sub("", text).strip())


def names_a_ratio(header: str) -> bool:
    """Whether a header says that its figures are shares or densities.

    >>> [names_a_ratio(it) for it in ("Population (%)", "pop_per_km2", "Breaks/100 km", "Customers/meters")]
    [True, True, True, False]
    """
    share = _word("per ?cent(?:age)?|pct|share|fraction|proportion|density")
    extent = _word("km|ha|hectares?|acres?|mi|miles?|m2")
    pattern = rf"[%‰]|{share}|(?:/|{_word('per')})\s*(?:\d+ ?|sq\.? ?|square )?{extent}"
    return bool(re.search(pattern, unicodedata.normalize("NFKC", header).replace("_", " "), re.IGNORECASE))


def note_of_scale(cells: Iterable[object]) -> str | None:
    """The first of these cells that says that figures are in thousands or the like, as '(단위: 천원)' does."""
    notes = (cell.strip() for cell in cells if isinstance(cell, str))
    return next((it for it in notes if scaled(it).factor > 1 and not _AMOUNT.search(it)), None)
