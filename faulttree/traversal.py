"""Depth-first traversal of a directed graph. It does not recurse, so a tree may be of any depth."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from riskbase.errors import WaterriskError

Item = TypeVar("Item", bound=Hashable)


class CycleError(WaterriskError):
    """A graph has a cycle. `path` starts and ends with an item that depends on itself.

    Only the readers of files can meet one, and they turn it into a `TreeError` that gives the line.
    """

    def __init__(self, path: Sequence[object]) -> None:
        super().__init__("a part depends on itself.")
        self.path = path


def post_order(roots: Iterable[Item], children: Callable[[Item], Iterable[Item]]) -> Iterator[Item]:
    """Yield every item that the roots reach, once, and each after all of its children. Raises `CycleError`.

    >>> inputs = {"top": ["gate", "b"], "gate": ["a", "b"], "a": [], "b": []}
    >>> list(post_order(["top"], inputs.get))
    ['a', 'b', 'gate', 'top']
    """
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
    """Spell out a cycle for a message, leaving out the middle of a long one."""
    return " -> ".join(names if len(names) <= 12 else [*names[:6], "...", *names[-3:]])
