"""What all works share: how their arguments are checked, and how a scenario of them is priced."""

import math
from collections.abc import Sequence
from functools import wraps
from numbers import Integral
from typing import Annotated, Any, TypeVar, dataclass_transform

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.dataclasses import dataclass

from network.arrays import components
from waterrisk.errors import InputError
from waterrisk.study.ids import id_text, with_given_ids, with_text_ids
from waterrisk.study.model import Scenario, Study, Work
from waterrisk.tables.ids import places_of


def _as_name(value: Any) -> Any:
    is_id = isinstance(value, Integral | tuple) and not isinstance(value, bool)
    return id_text(value) if is_id else value


def _as_names(value: Any) -> Any:
    return tuple(map(_as_name, [value] if isinstance(value, str | Integral | float | dict) else value))


Name = Annotated[str, BeforeValidator(_as_name)]
Names = Annotated[Sequence[str], BeforeValidator(_as_names), Field(min_length=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
# Where something is dug: the two nodes that it runs between, or one node twice.
Stretch = tuple[str, str]
_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True)
def checked(work: _Class) -> _Class:
    """Make a work a frozen dataclass that checks its arguments by their types, and raises `InputError`."""
    made: Any = dataclass(work, frozen=True, config=ConfigDict(extra="forbid", allow_inf_nan=False))
    validate = made.__init__

    @wraps(validate)
    def initialise(self: Any, *arguments: Any, **named: Any) -> None:
        try:
            validate(self, *arguments, **named)
        except ValidationError as error:
            fault, names = error.errors()[0], list(made.__dataclass_fields__)
            place = fault["loc"][0]
            name = names[place] if isinstance(place, int) and place < len(names) else place
            raise InputError(f"{work.__name__} cannot take its argument '{name}'. {fault['msg']}.") from None

    made.__init__ = initialise
    return made  # type: ignore[no-any-return]


class BaseWork:
    """A work of ours. Each kind defines `_changed` and, if it has a price, `_cost`. Both get a study with text IDs."""

    def apply(self, study: Study) -> Study:
        """Give the study as it would be with this work done in its year.

        Parameters
        ----------
        study
            The study to start from. It is not changed.

        Raises
        ------
        InputError
            If the work does not fit the network.
        """
        with_text = with_text_ids(study)
        changed = self._changed(with_text)
        return changed if with_text is study else with_given_ids(changed)

    def cost(self, study: Study) -> float:
        """Give the cost of this work, without that of its sites; or NaN where a price or a size is not known.

        Parameters
        ----------
        study
            The study whose network and prices it is worked out from.
        """
        return self._cost(with_text_ids(study))

    def _changed(self, study: Study) -> Study:
        raise NotImplementedError

    def _cost(self, study: Study) -> float:
        return math.nan

    def _stretches(self, study: Study) -> list[Stretch]:
        """Where the work digs or builds."""
        return []


def known_id(name: str, known: "pd.Index[str]", noun: str) -> str:
    """The ID that a work names, as the network spells it. Raises `InputError` if there is none."""
    return str(known[places_of([name], known, noun)[0]])


def cost_of(scenario: Scenario, study: Study) -> float:
    """A scenario's stated cost; or else that of its works, each priced after those before it, and of their sites.

    Works that meet at a node share a site. A stated cost includes its own sites.
    """
    total, stretches = _priced(scenario, study)
    return total + (study.economics.job or 0) * site_count(stretches)


def _priced(scenario: Scenario, study: Study) -> tuple[float, list[Stretch]]:
    """The cost of a scenario's works, and the stretches whose sites are still to be paid for."""
    if scenario.cost is not None:
        return scenario.cost, []
    total, stretches = 0.0, list[Stretch]()
    for number, work in enumerate(scenario.works, 1):
        if isinstance(work, Scenario):
            cost, own = _priced(work, study)
        else:
            cost = work.cost(study)
            own = work._stretches(with_text_ids(study)) if study.economics.job and isinstance(work, BaseWork) else []
        total, stretches = total + cost, stretches + own
        study = work.apply(study) if number < len(scenario.works) else study
    return total, stretches


def site_count(stretches: Sequence[Stretch]) -> int:
    """How many sites there are, if stretches that meet at a node are one.

    >>> site_count([("A", "B"), ("B", "C"), ("C", "C"), ("D", "D")])
    2
    """
    if not stretches:
        return 0
    numbers, nodes = pd.factorize(np.array(stretches, dtype=object).ravel())
    return len(np.unique(components(len(nodes), numbers[::2], numbers[1::2])))


def works_in(scenario: Scenario) -> list[Work]:
    """List a scenario's works, with those of the scenarios that it combines."""
    return [it for work in scenario.works for it in (works_in(work) if isinstance(work, Scenario) else [work])]
