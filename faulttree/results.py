"""What an analysis returns."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class CutSet:
    """A minimal cut set and what it adds to its top, after detention.

    `delay_hours` gives, for each event, the detention between it and the top. A cut set of bare
    probabilities has no rate and no repair time.
    """

    events: tuple[str, ...]
    delay_hours: tuple[float, ...]
    rate_per_hour: float | None
    repair_hours: float | None
    unavailability: float


@dataclass(frozen=True, kw_only=True)
class Importance:
    """What one event means to a top. A ratio is infinite where only its divisor is 0, and `None` where both are."""

    event: str
    probability: float
    birnbaum: float
    fussell_vesely: float | None
    criticality: float | None
    risk_achievement_worth: float | None
    risk_reduction_worth: float | None


@dataclass(frozen=True, kw_only=True)
class Interval:
    """The top's probability over seeded draws of its distributions. `low` to `high` holds 90% of them."""

    mean: float
    standard_deviation: float
    low: float
    median: float
    high: float
    samples: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class TopResult:
    """The figures of one top event; `None` where one does not apply or was not worked out.

    `probability` is the chance of finding the top present at `mission_hours`, or in the steady state if that is
    `None`. `frequency_per_hour` and `down_hours` are its exact frequency and mean duration. `rate_per_hour`,
    `repair_hours` and `unavailability` are the same three by lambda-tau over the minimal cut sets.
    `risk` is in `risk_unit`, the impact's unit. `cut_sets` has the largest first; if it is not all of the
    `cut_set_count`, `truncation` says what is left out. `timeline` has pairs of hours and probability.
    """

    name: str
    label: str
    probability: float
    probability_is_exact: bool
    mission_hours: float | None = None
    frequency_per_hour: float | None = None
    down_hours: float | None = None
    unavailability: float | None = None
    rate_per_hour: float | None = None
    repair_hours: float | None = None
    risk: float | None = None
    risk_unit: str | None = None
    cut_set_count: int | None = None
    cut_sets: tuple[CutSet, ...] = field(default=(), repr=False)
    truncation: str | None = None
    importance: tuple[Importance, ...] = field(default=(), repr=False)
    timeline: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    interval: Interval | None = None
    warnings: tuple[str, ...] = ()
