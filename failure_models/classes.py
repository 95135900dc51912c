"""The classes that pipes are grouped in: material, diameter and type of main."""

from collections.abc import Container

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from failure_models.interface import numbers
from failure_models.materials import UNKNOWN_MATERIAL, material_code, plain_spelling

# Limits lie between commercial sizes, so that 6 in and 150 mm fall in one class.
DIAMETER_LIMITS_MM = (125, 175, 275, 475)
DIAMETER_CLASSES = ("under 125 mm", "125 to 175 mm", "175 to 275 mm", "275 to 475 mm", "475 mm and over")
MAIN_TYPES = ("distribution", "transmission")


def material_codes(pipes: pd.DataFrame, known: Container[str] = ()) -> NDArray[np.object_]:
    """Give each pipe's material in one spelling, so that common names of a material count as one.

    A spelling in `known` stays as it is, since a saved model may have rates of its own for it.

    >>> material_codes(pd.DataFrame({"material": ["Cast iron", "c.i.", "pvc", None]})).tolist()
    ['CI', 'CI', 'PVC', 'unknown']
    """
    places, spellings = pd.factorize(pipes["material"] if "material" in pipes else np.full(len(pipes), np.nan))
    codes = [key if (key := plain_spelling(text)) in known else material_code(text) for text in spellings]
    # A blank has the place -1, and so takes the last entry.
    return np.array([*codes, UNKNOWN_MATERIAL], dtype=object)[places]


def diameter_classes(pipes: pd.DataFrame) -> NDArray[np.intp]:
    """Give the place of each pipe's class in `DIAMETER_CLASSES`; -1 where the diameter is not known."""
    diameters = numbers(pipes, "diameter_mm")
    return np.where(np.isnan(diameters), -1, np.searchsorted(DIAMETER_LIMITS_MM, diameters, side="right"))


def main_types(pipes: pd.DataFrame) -> NDArray[np.intp]:
    """Give the place of each pipe's type in `MAIN_TYPES`."""
    return np.asarray(numbers(pipes, "transmission") == 1, dtype=np.intp)
