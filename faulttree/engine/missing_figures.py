"""What can be said of a top whose events lack some figures.

The solvers take such an event as never present. Every figure that rests on that is then taken out of the result, so
that none is read as a zero.
"""

from collections.abc import Iterator
from dataclasses import replace

from faulttree.engine.preprocessing import BackupEvent, events_under
from faulttree.model import Event, Node, inputs_first, is_formula
from faulttree.results import CutSet, TopResult
from riskbase.notices import Notice, warning
from riskbase.phrases import phrase
from riskbase.wording import listed

_MOST_NAMED = 20


class MissingFigures:
    """The events of a preprocessed top that lack figures, by name.

    Attributes
    ----------
    momentary : set of str
        Those with only a frequency. They have no probability, but still give the top a frequency.
    unknown : set of str
        Those that give nothing: they have no figures, or only a frequency where a duration is needed.
    """

    def __init__(self, root: Node) -> None:
        events = events_under(root)
        self._lacking = [event for event in events if not event.has_figures]
        self.unknown = {it.name for it in self._lacking if it.rate_per_hour is None}
        if self._lacking:
            timed = inputs_first(it for it in inputs_first([root]) if is_formula(it, "detention", "not", "xor"))
            self.unknown |= {it.name for it in timed if isinstance(it, Event) and not it.has_figures}
            self.unknown |= {it.name for it in events if isinstance(it, BackupEvent) and not can_be_solved(it)}
        self.momentary = {it.name for it in self._lacking} - self.unknown

    def __bool__(self) -> bool:
        return bool(self._lacking)

    def notices(self) -> Iterator[Notice]:
        """Name the events, and say what to add."""
        if blank := [it.name for it in self._lacking if it.rate_per_hour is None]:
            yield warning(
                "events_without_figures",
                "No figures are given for {events}, so the top has cut sets but no figures. "
                "Give each a probability, or a rate and a repair time.",
                events=listed(blank, _MOST_NAMED),
            )
        if rates := [it.name for it in self._lacking if it.rate_per_hour is not None]:
            no_figures = phrase("so the top has no figures")
            only_frequency = phrase(
                "which is taken as over in a moment, so the top has a frequency but no probability or risk"
            )
            yield warning(
                "events_without_repair_time",
                "There is no repair time for {events}, {effect}. Add one, such as repair = 8 h.",
                events=listed(rates, _MOST_NAMED),
                effect=no_figures if self.unknown else only_frequency,
            )

    def taken_from(self, result: TopResult) -> TopResult:
        """Return the result without the figures that cannot be known."""
        cut_sets = sorted(map(self._cut_set, result.cut_sets), key=_known_first)
        # Momentary events never overlap, so a frequency of 0 would only show that their durations are missing.
        has_rate = not self.unknown and bool(result.frequency_per_hour or result.rate_per_hour)
        return TopResult(
            name=result.name,
            label=result.label,
            probability=None,
            probability_is_exact=False,
            mission_hours=result.mission_hours if has_rate else None,
            frequency_per_hour=result.frequency_per_hour if has_rate else None,
            rate_per_hour=result.rate_per_hour if has_rate else None,
            risk_unit=result.risk_unit,
            cut_set_count=result.cut_set_count,
            cut_sets=tuple(cut_sets),
            # The rest of the note gives a share of the probability.
            truncation=result.truncation and f"Only {len(cut_sets):,} of the cut sets are listed.",
        )

    def _cut_set(self, cut_set: CutSet) -> CutSet:
        """Return a cut set without the figures that rest on missing ones."""
        momentary = len(self.momentary.intersection(cut_set.events))
        if momentary > 1 or not self.unknown.isdisjoint(cut_set.events):
            return replace(cut_set, rate_per_hour=None, repair_hours=None, unavailability=None)
        return replace(cut_set, repair_hours=None, unavailability=None) if momentary else cut_set


def can_be_solved(backup: BackupEvent) -> bool:
    """Tell whether a back-up and its main part have all the figures that their chain needs."""
    return all(event.has_figures for event in (backup, *events_under(backup.main)))


def _known_first(cut_set: CutSet) -> tuple[float, float, int]:
    return -(cut_set.unavailability or 0.0), -(cut_set.rate_per_hour or 0.0), len(cut_set.events)
