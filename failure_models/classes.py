"""The classes that pipes are grouped in: material, diameter and type of main."""

import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from failure_models.interface import numbers

UNKNOWN_MATERIAL = "unknown"
# Limits lie between commercial sizes, so that 6 in and 150 mm fall in one class.
DIAMETER_LIMITS_MM = (125, 175, 275, 475)
DIAMETER_CLASSES = ("under 125 mm", "125 to 175 mm", "175 to 275 mm", "275 to 475 mm", "475 mm and over")
MAIN_TYPES = ("distribution", "transmission")

_SAME_MATERIAL = {
    spelling: code
    for code, spellings in {
        "CI": "CASTIRON GREYIRON GRAYIRON GREYCASTIRON GRAYCASTIRON 주철관",
        "DI": "DUCTILE DUCTILEIRON DIP DCIP 덕타일주철관",
        "AC": "ASBESTOS ASBESTOSCEMENT ACP",
        "ST": "STEEL STL 강관",
        "PE": "POLYETHYLENE",
        "PVC": "POLYVINYLCHLORIDE",
        UNKNOWN_MATERIAL: "UNKNOWN UNK XXX",
    }.items()
    for spelling in spellings.split()
}


def material_codes(pipes: pd.DataFrame) -> NDArray[np.object_]:
    """Give each pipe's material in one spelling, so that common names of a material count as one.

    >>> material_codes(pd.DataFrame({"material": ["Cast iron", "c.i.", "pvc", None]})).tolist()
    ['CI', 'CI', 'PVC', 'unknown']
    """
    places, spellings = pd.factorize(pipes["material"] if "material" in pipes else np.full(len(pipes), np.nan))
    keys = (re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(text)).upper()) for text in spellings)
    codes = [_SAME_MATERIAL.get(key, key) or UNKNOWN_MATERIAL for key in keys]
    # A blank has the place -1, and so takes the last entry.
    return np.array([*codes, UNKNOWN_MATERIAL], dtype=object)[places]


def diameter_classes(pipes: pd.DataFrame) -> NDArray[np.intp]:
    """Give the place of each pipe's class in `DIAMETER_CLASSES`; -1 where the diameter is not known."""
    diameters = numbers(pipes, "diameter_mm")
    return np.where(np.isnan(diameters), -1, np.searchsorted(DIAMETER_LIMITS_MM, diameters, side="right"))


def main_types(pipes: pd.DataFrame) -> NDArray[np.intp]:
    """Give the place of each pipe's type in `MAIN_TYPES`."""
    return np.asarray(numbers(pipes, "transmission") == 1, dtype=np.intp)
