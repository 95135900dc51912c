"""Groups of like events that can fail together, from one cause."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import combinations
from math import comb

from faulttree.errors import TreeError, check_name
from faulttree.model import Event
from faulttree.quantities.expressions import Expression, Quantity, expression, point_value
from riskbase.wording import did_you_mean

MODELS = ("beta_factor", "mgl", "alpha_factor", "phi_factor")
_MOST_JOINT_EVENTS = 5000


@dataclass(frozen=True, eq=False)
class CommonCause:
    """Members have the same figures, which count their failures from every cause.

    The factors are β for `beta_factor`; β, γ, … for `mgl`; and those of 1, 2, … members for `alpha_factor` and
    `phi_factor`. Raises `TreeError` for unlike members or factors that do not fit.
    """

    name: str
    model: str
    members: Sequence[Event] = field(repr=False)
    factors: Sequence[Quantity]
    _: KW_ONLY
    label: str = ""

    def __post_init__(self) -> None:
        check_name(self.name)
        object.__setattr__(self, "members", tuple(self.members))
        object.__setattr__(self, "factors", tuple(self.factors))
        if problem := self._problem():
            raise TreeError(f"common-cause group '{self.name}' {problem}")

    def _problem(self) -> str:
        size, factors = len(self.members), [point_value(factor) for factor in self.factors]
        if self.model not in MODELS:
            return f"has the unknown model '{self.model}'.{did_you_mean(self.model, MODELS)} Use {', '.join(MODELS)}."
        if size < 2 or len(set(self.members)) < size or not all(isinstance(it, Event) for it in self.members):
            return "needs two or more members, each an event that is named once."
        if not all(all(map(_same, member.figures, self.members[0].figures)) for member in self.members):
            return "has members with different figures. Give all the same, such as one parameter."
        fewest, most = {"beta_factor": (1, 1), "mgl": (1, size - 1)}.get(self.model, (2, size))
        if not fewest <= len(factors) <= most:
            wanted = most if fewest == most else f"{fewest} to {most}"
            return f"has {len(factors)} factors. With {size} members, {self.model} takes {wanted}."
        if not all(0 <= factor <= 1 for factor in factors):
            return "has a factor outside 0 to 1. Give fractions, such as 0.1."
        if fewest == 2 and abs(sum(factors) - 1) > (1e-4 if self.model == "phi_factor" else 0.02):
            return f"has factors that sum to {sum(factors):g}. Give one for each size from 1 up, summing to 1."
        if sum(comb(size, count) for count in self._shares()) > _MOST_JOINT_EVENTS:
            return f"makes over {_MOST_JOINT_EVENTS:,} joint events. Give fewer factors, or use beta_factor."
        return ""

    def joint_events(self) -> Iterator[tuple[tuple[Event, ...], Event]]:
        """Each set of members that one cause can fail, and the event of that cause."""
        first = self.members[0]
        for count, share in self._shares().items():
            rate, chance = (
                None if total is None else expression("mul", total, share)
                for total in (first.rate_per_hour, first.probability)
            )
            for members in combinations(self.members, count):
                yield (
                    members,
                    Event(
                        members[0].name if count == 1 else f"[{' '.join(member.name for member in members)}]",
                        rate_per_hour=rate,
                        repair_hours=first.repair_hours,
                        repair_sd_hours=first.repair_sd_hours,
                        probability=chance,
                        label=members[0].label if count == 1 else self.label,
                    ),
                )

    def _shares(self) -> dict[int, Quantity]:
        """For each number of members, the share of a member's failures that one given set of that size takes."""
        size, factors = len(self.members), self.factors
        if self.model == "beta_factor":
            return {1: expression("sub", 1.0, factors[0]), size: factors[0]}
        if self.model == "phi_factor":
            return dict(enumerate(factors, 1))
        shares: list[Quantity]
        if self.model == "mgl":
            shares = [
                expression("mul", 1.0, *factors[:place], expression("sub", 1.0, following))
                for place, following in enumerate([*factors, 0.0])
            ]
        else:
            weighted = [expression("mul", float(count), factor) for count, factor in enumerate(factors, 1)]
            shares = [expression("div", it, expression("add", *weighted)) for it in weighted]
        return {n: expression("div", share, float(comb(size - 1, n - 1))) for n, share in enumerate(shares, 1)}


def _same(first: Quantity | None, second: Quantity | None) -> bool:
    if first is not second and isinstance(first, Expression) and isinstance(second, Expression):
        alike = (first.function, len(first.arguments)) == (second.function, len(second.arguments))
        return alike and all(map(_same, first.arguments, second.arguments))
    return first == second
