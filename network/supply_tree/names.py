"""The names and figures in a generated tree."""

from collections import Counter


class Names:
    """Hands out names that no other part of a tree has."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()

    def claim(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def renumbered(self) -> "Names":
        """For another tree over the same events."""
        other = Names()
        other._taken = set(self._taken)
        return other

    def distinct(self, name: str) -> str:
        """The name itself if it is free, and otherwise with a number after it."""
        self._counts[name] += 1
        return self.claim(f"{name}_{self._counts[name]}" if name in self._taken else name)

    def numbered(self, stem: str) -> str:
        self._counts[stem] += 1
        return self.claim(f"{stem}_{self._counts[stem]}")


def tidy(figure: float) -> float:
    """A figure to ten digits, which reads better and changes no result."""
    return float(f"{figure:.10g}")
