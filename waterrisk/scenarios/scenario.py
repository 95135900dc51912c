"""A scenario, and what all works share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field

from waterrisk.errors import InputError
from waterrisk.study.model import Study


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_names(value: Any) -> Any:
    return tuple(map(_as_name, [value] if isinstance(value, str | int | float | dict) else value))


Name = Annotated[str, BeforeValidator(_as_name)]
Names = Annotated[Sequence[str], BeforeValidator(_as_names), Field(min_length=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
CHECKED = ConfigDict(extra="forbid", allow_inf_nan=False)


class Work(Protocol):
    def apply(self, study: Study) -> Study:
        """The study with the work done in its year. Raises `InputError` if it does not fit the network."""

    def cost(self, study: Study) -> float:
        """NaN where a price or a size is not known."""


@dataclass(frozen=True)
class Scenario:
    """Works, or other scenarios, that are done together and in order. A stated `cost` stands for all of them."""

    name: str
    works: Sequence[Work | Scenario]
    _: KW_ONLY
    cost: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "works", tuple(self.works))
        if not self.works:
            raise InputError(f"scenario '{self.name}' does nothing. Give it a work, such as replace = [\"P1\"].")
        if not 0 <= (self.cost or 0) < np.inf:
            raise InputError(f"scenario '{self.name}' costs {self.cost:g}. Give a cost of zero or more.")

    def apply(self, study: Study) -> Study:
        """The study with every work done in its year. Raises `InputError` if one does not fit the network."""
        try:
            for work in self.works:
                study = work.apply(study)
        except InputError as error:
            raise InputError(f"scenario '{self.name}': {error}") from None
        return study


def cost_of(scenario: Scenario, study: Study) -> float:
    if scenario.cost is not None:
        return scenario.cost
    total = 0.0
    for work in scenario.works:
        total += cost_of(work, study) if isinstance(work, Scenario) else work.cost(study)
        study = work.apply(study) if work is not scenario.works[-1] else study
    return total


def works_in(scenario: Scenario) -> list[Work]:
    """With those of the scenarios that it combines."""
    return [it for work in scenario.works for it in (works_in(work) if isinstance(work, Scenario) else [work])]
