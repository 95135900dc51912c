"""Finds the notices that works bring: those of a changed study which the study as it stands does not have."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import get_args

from riskbase.notices import Notice, Severity
from riskbase.phrases import Phrase, phrase, plain_data, written_as
from riskbase.wording import listed

# Where more works than this have notices of one code, only the first is given in full.
_MOST_IN_FULL = 3
_MOST_NAMED = 10


def added_notices(known: Sequence[Notice], notices: Iterable[Notice]) -> list[Notice]:
    """Those of a changed study's notices that say more than the `known` ones do.

    One does if its code is new, if it is graver, or if it lists more or other pipes, nodes and the like. Figures alone
    do not count, since nearly every work moves them.

    >>> from riskbase.notices import warning
    >>> def dry(*nodes):
    ...     return warning("dry", "{count} dry: {nodes}", count=len(nodes), nodes=listed(nodes))
    >>> [str(it) for it in added_notices([dry("A", "B")], [dry("A"), dry("A", "C")])]
    ['2 dry: A, C']
    """
    return [it for it in dict.fromkeys(notices) if not any(_covers(other, it) for other in known)]


def named_by_work(added: Mapping[str, Sequence[Notice]]) -> Iterator[Notice]:
    """Say each notice of the work that brings it. Where many bring one kind, it is said once, with all their names.

    `added` has each work's notices under its name, with the work that matters most first.
    """
    by_code: dict[str, list[tuple[str, Notice]]] = {}
    for name, notices in added.items():
        for notice in notices:
            by_code.setdefault(notice.code, []).append((name, notice))
    for found in by_code.values():
        if len(found) <= _MOST_IN_FULL:
            yield from (notice.within("With '{work}': {notice}", work=name) for name, notice in found)
            continue
        (first, notice), *rest = sorted(found, key=lambda it: _severity_order(it[1]))
        others = list(dict.fromkeys(name for name, _ in rest))
        quoted = listed((phrase("'{name}'", name=it) for it in others), _MOST_NAMED)
        yield notice.within(
            "With '{work}', and likewise with {other_works}: {notice}",
            work=first,
            other_works=written_as(others, quoted),
        )


def _covers(known: Notice, notice: Notice) -> bool:
    """Whether a reader of the known notice has been told all that the other would tell."""
    if known.code != notice.code or _severity_order(notice) < _severity_order(known):
        return False
    if known.code == "custom":  # a user's own model gives only text
        return known == notice
    (told, untold), (names, unnamed) = _subjects(known), _subjects(notice)
    if untold:
        return len(names) + unnamed <= len(told) + untold
    return not unnamed and names <= told


def _subjects(notice: Notice) -> tuple[set[str], int]:
    """What a notice lists: the IDs that it gives, and how many more it leaves unnamed."""
    names, unnamed = set[str](), 0
    for value in notice.message.values.values():
        if isinstance(value, Phrase) and isinstance(items := plain_data(value), list):
            names.update(map(repr, items))
            unnamed += more if isinstance(more := value.values.get("more"), int) else 0
    return names, unnamed


def _severity_order(notice: Notice) -> int:
    """0 for the gravest."""
    return get_args(Severity).index(notice.severity)
