"""Works that change how often pipes break or how long they take to mend, and leave the network as it is."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, replace

import numpy as np
import pandas as pd
from pydantic.dataclasses import dataclass

from failure_models.fitted.model import FittedBreakModel
from network.arrays import Flags, Floats
from waterrisk.errors import InputError
from waterrisk.scenarios.scenario import CHECKED, Names, Positive, Share
from waterrisk.study.inventory import RATES, inventory
from waterrisk.study.model import Study
from waterrisk.tables.ids import places_of


def assets_of(study: Study, pipes: Sequence[str] | None) -> tuple[pd.DataFrame, Flags]:
    """All assets, and which of them belong to the pipes. None stands for all pipes."""
    assets = inventory(study)
    numbers, names = pd.factorize(assets["pipe"])
    return assets, np.isin(numbers, numbers if pipes is None else places_of(pipes, pd.Index(names), "pipe"))


def renewed(study: Study, assets: pd.DataFrame, diameter_mm: float | None, material: str | None) -> pd.DataFrame:
    """The assets as new mains, laid in the study's year."""
    material = material or new_material(study)
    by_age = assets[RATES].isna().all(axis=1) & study.break_model.uses_age
    return assets.assign(
        installed=float(study.year),
        diameter_mm=diameter_mm or assets["diameter_mm"],
        resized_mm=diameter_mm or assets["resized_mm"],
        material=material or assets["material"],
        is_new=np.where(by_age, 1.0, assets["is_new"]),
        rate_factor=np.where(by_age, 1.0, study.replacement_factor),
    )


def new_material(study: Study) -> str | None:
    """The study's or, with a fitted model, what was laid most in the last ten years of its inventory."""
    if study.new_material or not isinstance(study.break_model, FittedBreakModel):
        return study.new_material
    pipes = study.break_model.inventory
    recent = pipes[pipes["installed"] > min(pipes["installed"].max(), study.break_model.last_year) - 10]
    return str(recent.groupby("material")["length_m"].sum().idxmax())


def laying_costs(study: Study, assets: pd.DataFrame, item: str = "pipe") -> Floats:
    return np.asarray(assets["length_m"] * study.economics.price(item, assets["diameter_mm"].to_numpy()))


@dataclass(frozen=True, config=CHECKED)
class Replace:
    """Lay the pipes anew, perhaps in another size or material.

    A new main has its model's rate at age 0. Where the rate knows no age, it has the study's
    `replacement_factor` of the old one.
    """

    pipes: Names
    _: KW_ONLY
    diameter_mm: Positive | None = None
    material: str | None = None

    def apply(self, study: Study) -> Study:
        assets, chosen = assets_of(study, self.pipes)
        assets.loc[chosen] = renewed(study, assets[chosen], self.diameter_mm, self.material)
        return replace(study, assets=assets)

    def cost(self, study: Study) -> float:
        assets, chosen = assets_of(study, self.pipes)
        return float(laying_costs(study, renewed(study, assets[chosen], self.diameter_mm, self.material)).sum())


@dataclass(frozen=True, config=CHECKED)
class Reline:
    """Line the pipes. They go on ageing, at `factor` of their rate; by default, the study's `reline_factor`."""

    pipes: Names
    _: KW_ONLY
    factor: Share | None = None

    def apply(self, study: Study) -> Study:
        assets, chosen = assets_of(study, self.pipes)
        factor = study.reline_factor if self.factor is None else self.factor
        assets.loc[chosen, "rate_factor"] = np.fmin(assets["rate_factor"][chosen], factor)
        return replace(study, assets=assets)

    def cost(self, study: Study) -> float:
        assets, chosen = assets_of(study, self.pipes)
        return float(laying_costs(study, assets[chosen], "reline").sum())


@dataclass(frozen=True, config=CHECKED)
class ShortenRepairs:
    """Mend the pipes, or all pipes, in `factor` of the time, or within `hours` on average."""

    pipes: Names | None = None
    _: KW_ONLY
    factor: Share | None = None
    hours: Positive | None = None

    def apply(self, study: Study) -> Study:
        if (self.factor is None) == (self.hours is None) or self.factor == 0:
            raise InputError("to shorten repairs, give either hours or a factor above zero, such as factor = 0.75.")
        assets, chosen = assets_of(study, self.pipes)
        column, value = ("repair_factor", self.factor) if self.factor else ("longest_repair_hours", self.hours)
        assets.loc[chosen, column] = np.fmin(assets[column][chosen], value or np.nan)
        return replace(study, assets=assets)

    def cost(self, study: Study) -> float:
        return np.nan
