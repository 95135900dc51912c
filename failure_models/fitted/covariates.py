"""What further columns of an inventory, such as soil or pressure, do to a main's rate."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from failure_models.fitted.rates import Floats
from failure_models.ids import id_texts

# Words in the name of a covariate that describes the pipe itself, and not where it lies.
_OF_THE_PIPE = re.compile(
    r"(?<![a-z])(re|un)?lin(ed|ing|er)|cond|score|grade|coat|wrap|joint|thick|zustand|[eé]tat|estado|상태|라이닝"
)


def stays_with_site(name: str) -> bool:
    """Say, by its name, whether a covariate passes to a main's replacement, as soil does and a lining does not.

    >>> [stays_with_site(it) for it in ("Soil", "Soil condition", "pipeline pressure", "IS_LINED", "Condition score")]
    [True, True, True, False, False]
    """
    name = name.casefold()
    return bool(re.search("soil|ground|road|traffic|pressure", name)) or not _OF_THE_PIPE.search(name)


def class_names(cells: "pd.Series[Any]") -> list[str]:
    """Spell each cell as a class, whatever its case and spacing. A blank is ''."""
    return [" ".join(text.split()).casefold() for text in id_texts(cells)]


@dataclass(frozen=True)
class ClassTerms:
    """What each class of a column, such as each soil, adds to the log of the rate. One not listed adds nothing."""

    name: str
    terms: dict[str, float]
    kind: Literal["classes"] = "classes"

    def __call__(self, pipes: pd.DataFrame) -> Floats:
        """Give each pipe's term."""
        return np.array([self.terms.get(it, 0.0) for it in class_names(pipes[self.name])], dtype=np.float64)


@dataclass(frozen=True)
class NumberTerms:
    """What a column of numbers, such as pressure, adds to the log of the rate.

    That is `terms` at the values in `knots`, straight between them and level beyond; and `blank` for no value.
    """

    name: str
    knots: tuple[float, ...]
    terms: tuple[float, ...]
    blank: float
    kind: Literal["numbers"] = "numbers"

    def __call__(self, pipes: pd.DataFrame) -> Floats:
        """Give each pipe's term."""
        values = pd.to_numeric(pipes[self.name], errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
        return np.where(np.isnan(values), self.blank, np.interp(values, self.knots, self.terms))


CovariateTerms = ClassTerms | NumberTerms
