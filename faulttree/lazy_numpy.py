"""NumPy, loaded at its first use.

Loading it takes longer than solving most trees, and a tree of bare probabilities needs no array. So the modules that
every analysis imports take `np` from here, and use it only inside functions.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["is_number", "load_numpy", "np"]


def load_numpy() -> Any:
    return import_module("numpy")


def is_number(value: object) -> bool:
    """Tell one number from an array of cases, without loading NumPy."""
    return isinstance(value, float | int)


class _NumPy:
    def __getattr__(self, name: str) -> Any:
        setattr(self, name, found := getattr(load_numpy(), name))
        return found


if TYPE_CHECKING:
    import numpy as np
else:
    np = _NumPy()
