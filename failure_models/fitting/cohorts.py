"""Fits a curve of break rate against age to each group of pipes. Groups with few breaks borrow from the rest.

Notes
-----
A group is a material, a diameter class and a type of main. Its breaks and km-years are totalled by age, each form of
curve is fitted to them by maximum likelihood, and the best by AIC is used.

A group with too few breaks takes the curve of its material or, failing that, of all pipes. Only its level is its own:
the ratio of observed to expected breaks, shrunk towards that of its diameter class as in credibility theory.

References
----------
Kleiner, Y. and Rajani, B. (2001). Comprehensive review of structural deterioration of water mains: statistical
models. Urban Water, 3(3), 131-150.

Bühlmann, H. and Gisler, A. (2005). A Course in Credibility Theory and its Applications. Springer.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from failure_models.classes import DIAMETER_CLASSES, MAIN_TYPES, diameter_classes, main_types
from failure_models.errors import FitError
from failure_models.fitted.rates import CurveRates, Floats, GroupCurve
from failure_models.fitting.curve_fit import FORMS, CurveFit, curve_of, fit_curve, with_robust_errors
from failure_models.fitting.history import History

FEWEST_BREAKS_FOR_A_CURVE = 40
# A borrowed level counts for as much as this many of a group's own breaks.
BORROWED_BREAKS = 2.0
ALL = "all"
# The share of km-years, at each end of a group's ages, that is put down to wrong dates.
_STRAY_SHARE = 0.002

# A material, a diameter class and a type of main.
Key = tuple[str, str, str]


@dataclass(frozen=True, eq=False)
class PipeGroup:
    """The pipes of a material, a diameter class and a type of main, any of which may be `ALL`.

    `rows` marks them among the pipes of `history`.
    """

    key: Key
    history: History = field(repr=False)
    rows: NDArray[np.bool_] = field(repr=False)

    @cached_property
    def by_age(self) -> pd.DataFrame:
        """Breaks and km-years at each age that was seen."""
        ages = np.maximum(self.history.ages[self.rows], 0).ravel()
        arrays = {"breaks": self.history.counts, "km_years": self.history.km_years}
        table = pd.DataFrame({name: np.bincount(ages, array[self.rows].ravel()) for name, array in arrays.items()})
        return table[table["km_years"] > 0]

    @property
    def age_range(self) -> tuple[int, int]:
        """The ages that were really seen, without the few metres that a wrong date puts far from the rest."""
        share = self.by_age["km_years"].cumsum() / self.by_age["km_years"].sum()
        return int((share >= _STRAY_SHARE).idxmax()), int((share >= 1 - _STRAY_SHARE).idxmax())

    @property
    def breaks(self) -> float:
        """The number of breaks in the group."""
        return float(self.history.breaks[self.rows].sum())

    def expected(self, curve: GroupCurve) -> float:
        """Give the number of breaks that a curve expects of this group over the years of the log."""
        return float(curve(self.by_age.index.to_numpy()) @ self.by_age["km_years"]) if self.rows.any() else 0.0

    @cached_property
    def fits(self) -> dict[str, CurveFit]:
        """The fit of each form that converges. A group with few breaks has none, but all pipes have a constant."""
        has_enough = self.breaks >= FEWEST_BREAKS_FOR_A_CURVE
        if not has_enough and self.key != (ALL, ALL, ALL):
            return {}
        km_years, fits = self.by_age["km_years"], {}
        for form in FORMS if has_enough and self.history.has_ages else ["constant"]:
            with suppress(FitError):
                fits[form] = fit_curve(km_years.index, self.by_age["breaks"] / km_years, form, km_years=km_years)
        return fits

    def with_intervals(self, form: str) -> CurveFit:
        """Give the fit of one form, with intervals that allow for breaks that bunch on some pipes."""
        history, rows = self.history, self.rows
        return with_robust_errors(self.fits[form], history.ages[rows], history.counts[rows], history.km_years[rows])


@dataclass(frozen=True)
class CurveChoice:
    """The curve that a group uses, and the group and form that its shape comes from."""

    curve: GroupCurve
    shape_from: PipeGroup
    form: str


class Cohorts:
    """The groups of one history, each fitted when it is first needed, and the choice of a curve for each."""

    def __init__(self, history: History) -> None:
        self.history = history
        pipes = history.pipes
        self._labels = [
            pd.Categorical(pipes["material"]),
            pd.Categorical.from_codes(diameter_classes(pipes), pd.Index(DIAMETER_CLASSES)),
            pd.Categorical.from_codes(main_types(pipes), pd.Index(MAIN_TYPES)),
        ]
        self.materials = sorted(set(pipes["material"]))
        self._groups: dict[bytes, PipeGroup] = {}
        # Made first, so that the whole network keeps this key even if one material or class is all of it.
        self.group((ALL, ALL, ALL))

    def group(self, key: Key) -> PipeGroup:
        """Get the group of a key. Keys that pick the same pipes give the same group, which is fitted once."""
        rows = np.ones(len(self.history.pipes), dtype=bool)
        for labels, label in zip(self._labels, key, strict=True):
            if label != ALL:
                rows &= labels == label
        return self._groups.setdefault(np.packbits(rows).tobytes(), PipeGroup(key, self.history, rows))

    def choices(self, forms: tuple[str, ...]) -> dict[Key, CurveChoice]:
        """Choose a curve for every group, even an empty one: the best of `forms` by AIC, or else a constant."""
        whole = self._choice((ALL, ALL, ALL), forms, None, 1.0)
        by_material = {name: self._choice((name, ALL, ALL), forms, whole, 1.0) for name in self.materials}

        def level(diameter_class: str, main_type: str) -> float:
            """Compare the breaks of a class, over all materials, with what the materials' curves expect."""
            groups = {name: self.group((name, diameter_class, main_type)) for name in self.materials}
            expected = sum(group.expected(by_material[name].curve) for name, group in groups.items())
            return _shrunk(sum(group.breaks for group in groups.values()), expected)

        choices = {}
        for size, kind in product(DIAMETER_CLASSES, MAIN_TYPES):
            of_class = level(size, kind)
            for name in self.materials:
                choices[name, size, kind] = self._choice((name, size, kind), forms, by_material[name], of_class)
        return choices

    def rates(self, forms: tuple[str, ...]) -> CurveRates:
        """Give the chosen curves as a model of rates."""
        return CurveRates(tuple(choice.curve for choice in self.choices(forms).values()))

    def own_choice(self, group: PipeGroup, forms: tuple[str, ...], key: Key | None = None) -> CurveChoice:
        """Choose among a group's own fits, and label the curve with `key` or else the group's own."""
        converged = [form for form in forms if form in group.fits]
        form = min(converged, key=lambda form: group.fits[form].aic, default="constant")
        curve = GroupCurve(*(key or group.key), curve_of(group.fits[form]), 1.0, group.age_range[1])
        return CurveChoice(curve, group, form)

    def _choice(self, key: Key, forms: tuple[str, ...], parent: CurveChoice | None, level: float) -> CurveChoice:
        """Choose a group's own curve if it has one, and else scale its parent's, starting from `level`."""
        group = self.group(key)
        if group.fits:
            return self.own_choice(group, forms, key)
        assert parent

        def scaled(factor: float) -> GroupCurve:
            return GroupCurve(*key, parent.curve.curve, parent.curve.factor * factor, parent.curve.oldest_years)

        own_level = _shrunk(group.breaks, group.expected(scaled(level)))
        return CurveChoice(scaled(level * own_level), parent.shape_from, parent.form)

    def level_variance(self) -> Floats:
        """Give, for each pipe, the relative variance of its group's level, from how few breaks that rests on."""
        keys = pd.MultiIndex.from_arrays(self._labels).factorize()[0]
        return np.asarray(1 / (np.bincount(keys, self.history.breaks)[keys] + BORROWED_BREAKS))


def _shrunk(observed: float, expected: float) -> float:
    """Give the ratio of observed to expected breaks, drawn towards 1 where they are few."""
    return (observed + BORROWED_BREAKS) / (expected + BORROWED_BREAKS)
