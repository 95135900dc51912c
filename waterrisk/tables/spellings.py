"""Names that are one name spelt in several ways, such as 'Old Town' and 'OLD  TOWN'."""

import re
from collections import defaultdict
from collections.abc import Mapping

from riskbase.spelling import is_slip, without_accents

# Spaces and joining marks count only between figures, so that 1-1 is not 11. A leading minus counts too.
_JOINING = re.compile(r"(?<=\D)[\s_.'’–-]+(?=.)|(?<=\d)[\s_.'’–-]+(?=[^\d\s_.'’–-])|\.$")
_ONE_NUMBER = re.compile(r"^(\D+)0+(?=\d+$)")
_SHORTEST_WITH_SLIP = 6
_MOST_COMPARED = 500


def _key(name: str) -> str:
    return _ONE_NUMBER.sub(r"\1", _JOINING.sub("", " ".join(without_accents(name).casefold().split())))


def same_names(counts: Mapping[str, int]) -> dict[str, list[str]]:
    """Each name in its commonest spelling, with its other spellings. `counts` has the rows of each spelling.

    >>> same_names({"zone 1": 1, "Zone-01": 2, "Zone 2": 1, "Zone 1-1": 1, "Zone 11": 1})
    {'Zone-01': ['zone 1'], 'Zone 2': [], 'Zone 1-1': [], 'Zone 11': []}
    """
    groups = defaultdict(list)
    for name in sorted(counts, key=lambda name: -counts[name]):
        groups[_key(name)].append(name)
    return {first: others for first, *others in groups.values()}


def likely_slips(names: list[str]) -> list[tuple[str, str]]:
    """Pairs of names that differ by one inner letter. They may be two places, so they are not for joining."""
    # A word of up to three letters, as in 'Zone II' or 'NE Hill', is a label and holds no slip.
    worded = [(name, _key(name), re.findall(r"\b\w{1,3}\b", name.casefold())) for name in names[:_MOST_COMPARED]]
    long = [it for it in worded if len(it[1]) >= _SHORTEST_WITH_SLIP and it[1].isascii()]
    return [
        (name, other)
        for place, (name, key, labels) in enumerate(long)
        for other, other_key, other_labels in long[:place]
        if labels == other_labels and not re.search(r"\d", key) and is_slip(key, other_key)
    ]
