"""Visits a graph from its leaves up, without recursion, so that depth is not limited."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)


class CycleError(Exception):
    """`path` starts and ends with an item that depends on itself."""

    def __init__(self, path: Sequence[object]) -> None:
        super().__init__()
        self.path = path


def post_order(roots: Iterable[Item], children: Callable[[Item], Iterable[Item]]) -> Iterator[Item]:
    """Every item under the roots, once, each after its children. Raises `LoopError`."""
    finished: dict[Item, bool] = {}
    path: list[Item] = []
    waiting = [iter(roots)]
    while waiting:
        for item in waiting[-1]:
            if item not in finished:
                finished[item] = False
                path.append(item)
                waiting.append(iter(children(item)))
                break
            if not finished[item]:
                raise CycleError([*path[path.index(item) :], item])
        else:
            waiting.pop()
            if path:
                finished[path[-1]] = True
                yield path.pop()


def cycle_text(names: Sequence[str]) -> str:
    return " -> ".join(names if len(names) <= 12 else [*names[:6], "...", *names[-3:]])
