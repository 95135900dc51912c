"""Asks an open EPANET project the same question about every node or link.

The methods of `epanet_plus.EpanetAPI` take several times as long as the toolkit calls within them, so these go to the
toolkit itself. Each of its answers is an error code followed by the values.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np

from network.arrays import Floats, Ints


def each(project: Any, getter: str, *arguments: Iterable[int]) -> list[Any]:
    """What a getter of one value, such as "getnodeid", gives for each set of arguments. Raises `RuntimeError`."""
    flat = list(_answers(project, getter, *arguments))
    _check(project, max(flat[::2], default=0))
    return flat[1::2]


def link_ends(project: Any, links: range) -> Ints:
    """The numbers of each link's two nodes."""
    answers = np.fromiter(_answers(project, "getlinknodes", links), dtype=np.intp).reshape(-1, 3)
    _check(project, int(answers[:, 0].max(initial=0)))
    return answers[:, 1:]


def coordinates(project: Any, nodes: range) -> Floats:
    """Each node's x and y; NaN if it has none, or if they are not finite."""
    answers = np.fromiter(_answers(project, "getcoord", nodes), dtype=np.float64).reshape(-1, 3)
    is_placed = (answers[:, 0] == 0) & np.isfinite(answers).all(axis=1)
    return np.where(is_placed[:, None], answers[:, 1:], np.nan)


def _answers(project: Any, getter: str, *arguments: Iterable[int]) -> Iterator[Any]:
    import epanet

    return chain.from_iterable(map(getattr(epanet, f"EN_{getter}"), repeat(project.ph), *arguments))


def _check(project: Any, code: int) -> None:
    if code:
        raise RuntimeError(project.geterror(code))
