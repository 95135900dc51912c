"""Ways in which two spellings of one name differ."""

import re
import unicodedata


def without_accents(text: str) -> str:
    """Take the accents off Latin letters.

    >>> without_accents("Fundición 주철")
    'Fundicion 주철'
    """
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))


def is_slip(one: str, other: str) -> bool:
    """Whether two words differ by one inner letter that is added, left out, changed or swapped with the next.

    >>> is_slip("ductle", "ductile"), is_slip("twon", "town"), is_slip("pvc", "pvco"), is_slip("a1b", "a2b")
    (True, True, False, False)
    """
    if one == other or one[:1] != other[:1] or one[-1:] != other[-1:] or abs(len(one) - len(other)) > 1:
        return False
    while one and one[:1] == other[:1]:
        one, other = one[1:], other[1:]
    while one and one[-1:] == other[-1:]:
        one, other = one[:-1], other[:-1]
    is_swap = len(one) == 2 and one == other[::-1]
    return (one + other).isalpha() and (is_swap or max(len(one), len(other)) == 1)
