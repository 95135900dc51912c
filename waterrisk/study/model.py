"""Everything that an assessment needs, checked and in memory."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import pandas as pd

from failure_models import BreakModel, RepairClasses, RepairModel, published
from network import Network
from network.outages.graph import Storage
from riskbase.units import M3_PER_US_GALLON
from riskbase.wording import did_you_mean
from waterrisk.errors import InputError
from waterrisk.study.economics import Economics

if TYPE_CHECKING:
    from waterrisk.scenarios import Scenario
    from waterrisk.tables.reader import Reader

DetentionRule = Literal["mean", "distribution"]

USE_PER_HEAD_LITRES_PER_DAY = 171 * M3_PER_US_GALLON * 1000
DEFAULT_BREAK_MODEL = "st-louis"


class Equipment(NamedTuple):
    """A pump, valve or source that can fail."""

    kind: str
    name: str
    failures_per_year: float
    repair_hours: float


class CriticalCustomer(NamedTuple):
    name: str
    node: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """A network, what is known of its pipes and customers, and the assumptions. `load_study` builds one.

    Vary it with `dataclasses.replace`, or with a `Scenario`. The public fields are those down to `warnings`.
    Raises `InputError` for a value out of range.
    """

    network: Network
    name: str = "network"
    break_model: BreakModel = field(default_factory=lambda: published(DEFAULT_BREAK_MODEL))
    repair_model: RepairModel = field(default_factory=RepairClasses)
    year: int = field(default_factory=lambda: date.today().year)
    storage: Storage = "volume"
    detention_rule: DetentionRule = "mean"
    order: int | None = None
    use_per_head_litres_per_day: float = USE_PER_HEAD_LITRES_PER_DAY
    scenarios: tuple[Scenario, ...] = ()
    replacement_factor: float = 0.1
    reline_factor: float = 0.5
    new_material: str | None = None
    seed: int = 0
    hydraulics: bool = False
    required_pressure_m: float = 15.0
    minimum_pressure_m: float = 0.0
    pressure_by_demand: bool = False
    at: str | None = None
    jobs: int | None = None
    valve_reliability: float | None = None
    valve_trials: int | None = None
    crs: str | None = None
    likelihood_per_year: tuple[float, ...] = (0.001, 0.01, 0.1, 1.0)
    consequence_m3: tuple[float, ...] = (1.0, 10.0, 100.0, 1000.0)
    warnings: tuple[str, ...] = ()

    # One row for each asset of the pipe table. A blank takes its value from the pipe in the network.
    assets: pd.DataFrame | None = field(default=None, repr=False)
    economics: Economics = field(default_factory=Economics, repr=False)
    equipment: tuple[Equipment, ...] = field(default=(), repr=False)
    zones: Mapping[str, str] | None = field(default=None, repr=False)
    customers: Mapping[str, float] | None = field(default=None, repr=False)
    critical_customers: tuple[CriticalCustomer, ...] = field(default=(), repr=False)
    # The text of the EPANET model, and the network as that has it.
    inp: tuple[str, Network] | None = field(default=None, repr=False)
    # How its tables were read, for any that are read later.
    reader: Reader | None = field(default=None, repr=False)
    # The files that were read, with their checksums.
    files: Mapping[Path, str] = field(default_factory=dict, repr=False)

    @property
    def at_seconds(self) -> int | None:
        parts = (self.at or "").split(":")
        return sum(int(part) * 60 ** (2 - place) for place, part in enumerate(parts)) if self.at else None

    def __post_init__(self) -> None:
        modes = get_args(Storage)
        if self.storage not in modes:
            raise InputError(f"storage is '{self.storage}'.{did_you_mean(self.storage, modes)} Use {', '.join(modes)}.")
        if self.detention_rule not in get_args(DetentionRule):
            raise InputError(f"the detention rule is '{self.detention_rule}'. Use mean or distribution.")
        if self.order not in (None, 1, 2):
            raise InputError(
                f"the cut-set order is {self.order}. Give 1 for single failures, or 2 to count pairs as well; "
                "three at once are not counted."
            )
        if not (0 <= self.replacement_factor <= 1 and 0 <= self.reline_factor <= 1):
            raise InputError("the factor of a new or relined pipe is a share of its old rate. Give one from 0 to 1.")
        if self.at is not None and not re.fullmatch(r"\d{1,4}(:[0-5]\d){0,2}", self.at):
            raise InputError(
                f"the time is '{self.at}'. Give hours and minutes from the start of the run, such as 11:00."
            )
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"the number of jobs is {self.jobs}. Give 1 or more.")
        if not 0 <= (self.valve_reliability or 0) <= 1:
            raise InputError(f"the valve reliability is {self.valve_reliability:g}. Give a chance from 0 to 1.")
        if self.valve_trials is not None and not 100 <= self.valve_trials <= 1_000_000:
            raise InputError(f"valve_trials is {self.valve_trials:,}. Give a number from 100 to 1,000,000.")
        if self.crs is not None and not re.fullmatch(r"(?i)(EPSG|ESRI):\d{4,6}", self.crs):
            raise InputError(f"the coordinate system is '{self.crs}'. Give its code, such as EPSG:5186 or EPSG:27700.")
        for name in ("likelihood_per_year", "consequence_m3"):
            limits = (0, *getattr(self, name))
            if len(limits) != 5 or any(low >= high for low, high in pairwise(limits)):
                raise InputError(f"{name} needs the four limits between five bands, rising from above zero.")
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}. Give a whole number of zero or more.")
        if not 1700 <= self.year <= 2300:
            raise InputError(f"the year is {self.year}. Give all four digits, such as {date.today().year}.")
        if not 0 < self.use_per_head_litres_per_day < float("inf"):
            raise InputError("the use per head must be above zero. Give it in litres a day, such as 150.")
