"""The month that a word names, in the main European languages. The names are Babel's."""

from functools import cache

from riskbase.spelling import without_accents

_LOCALES = ("en", "de", "de_AT", "fr", "es", "es_PE", "it", "pt", "nl", "sv", "da", "nb", "pl", "fi")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_NOT_IN_BABEL = {"feber": 2, "maerz": 3, "mrz": 3, "mrt": 3} | {name: month for month, name in enumerate(_ROMAN, 1)}
# These begin as March does.
_TUESDAYS = ("mardi", "martes", "martedi")


@cache
def month_of(word: str) -> int | None:
    """The month that a word in small letters names or abbreviates, if that is just one.

    >>> [month_of(it) for it in ("mrz", "déc", "juil", "jui", "martes")]
    [3, 12, 7, None, None]
    """
    word = without_accents(word)
    if word in _NOT_IN_BABEL or word in _TUESDAYS or len(word) < 3:
        return _NOT_IN_BABEL.get(word)
    english = next((month for name, month in _names(("en",)).items() if name[:3] == word[:3]), None)
    if english and len(word) == 3:  # 'mar' also begins the Finnish for November
        return english
    begun = {month for name, month in (_names(_LOCALES) | _NOT_IN_BABEL).items() if name.startswith(word)}
    return begun.pop() if len(begun) == 1 else english


@cache
def _names(locales: tuple[str, ...]) -> dict[str, int]:
    """The number of each month by its full name, both as that stands in a date and as it stands alone."""
    from babel.dates import get_month_names

    return {
        without_accents(name).casefold(): month
        for locale in locales
        for context in ("format", "stand-alone")
        for month, name in get_month_names("wide", context, locale).items()
    }
