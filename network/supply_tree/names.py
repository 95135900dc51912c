"""The names and figures in a generated tree."""

from collections import Counter


class Names:
    """Hands out names that no other part of a tree has."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._of_events: frozenset[str] = frozenset()  # may be very many, so they are shared and not copied
        self._counts: Counter[str] = Counter()

    def claim(self, name: str) -> str:
        while self._is_taken(name):
            name += "_"
        self._taken.add(name)
        return name

    def claim_all(self, names: list[str]) -> list[str]:
        """As `claim` for each in turn."""
        wanted = frozenset(names)
        if self._taken or self._of_events or len(wanted) < len(names):
            return [self.claim(name) for name in names]
        self._of_events = wanted
        return names

    def _is_taken(self, name: str) -> bool:
        return name in self._taken or name in self._of_events

    def renumbered(self) -> "Names":
        """For another tree over the same events."""
        other = Names()
        other._taken, other._of_events = set(self._taken), self._of_events
        return other

    def distinct(self, name: str) -> str:
        """The name itself if it is free, and otherwise with a number after it."""
        self._counts[name] += 1
        return self.claim(f"{name}_{self._counts[name]}" if self._is_taken(name) else name)

    def numbered(self, stem: str) -> str:
        self._counts[stem] += 1
        return self.claim(f"{stem}_{self._counts[stem]}")


def tidy(figure: float) -> float:
    """A figure to ten digits, which reads better and changes no result."""
    return float(f"{figure:.10g}")
