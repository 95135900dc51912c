"""Checks of the isolation valves. Those in `CHECKS` take the `CutSets`."""

import numpy as np

from network import Network
from network.arrays import running_total, totals_by
from network.valves.layout import valve_table
from riskbase.options import option
from riskbase.wording import counted
from waterrisk.analyses.assumptions import chance_text
from waterrisk.risk.cut_sets import CutSets
from waterrisk.study.model import Study

# With fewer pipes than this, one segment may well hold most of them.
_PIPES_OF_A_HAMLET = 50


def no_valve_data(cut_sets: CutSets) -> str | None:
    network = cut_sets.study.network
    if network.has_valves:
        return None
    fix = _throttle_hint(network) or f"Give the valves with {option('valves')} or {option('valve_links')}."
    return (
        "There is no valve data, so each pipe is taken as its own segment. That is optimistic: a real repair "
        f"shuts off more. {fix}"
    )


def valves_seem_missing(cut_sets: CutSets) -> str | None:
    network = cut_sets.study.network
    sizes = np.bincount(cut_sets.segments.of_link[network.links["kind"].to_numpy() == "pipe"], minlength=1)
    if not network.has_valves or sizes.sum() < _PIPES_OF_A_HAMLET or sizes.max() <= sizes.sum() / 2:
        return None
    return (
        f"The valves given leave {sizes.max():,} of the {sizes.sum():,} pipes in one segment, which any of their "
        "repairs shuts off whole. If some valves are missing, the risk is far too high. "
        f"{_throttle_hint(network) or 'Check that the table lists every valve.'}"
    )


def one_segment_cuts_off_most(cut_sets: CutSets) -> str | None:
    """A trunk main may well cut off most of the demand. A whole district between valves should not."""
    network, cuts, count = cut_sets.study.network, cut_sets.singles, cut_sets.segments.with_pipes
    if not network.has_valves or valves_seem_missing(cut_sets):
        return None
    sizes = np.bincount(cut_sets.segments.of_link[network.links["kind"].to_numpy() == "pipe"], minlength=count)[:count]
    cuts = cuts.where((cuts.unit < count) & (cut_sets.phase_starts[cuts.start] == 0) & np.isfinite(cuts.hours))
    before = running_total(cut_sets.demand[cut_sets.nodes])
    lost = totals_by(cuts.unit, before[cuts.stop] - before[cuts.start], count) * (sizes >= _PIPES_OF_A_HAMLET)
    worst, whole = int(lost.argmax()), cut_sets.demand.sum()
    if lost[worst] <= whole / 2:
        return None
    return (
        f"The valves given leave {sizes[worst]:,} pipes in segment {worst + 1}, and a repair of any of them cuts "
        f"{lost[worst] / whole:.0%} of the demand off from its sources. If valves are missing, the risk is far too "
        f"high. {_throttle_hint(network) or 'Check that every valve is listed, and lies on its main.'}"
    )


def reliabilities_partly_stated(study: Study) -> str | None:
    """Says which valves took the study's reliability, where the valve table has some of its own."""
    stated = len(study.own_reliabilities)
    if not stated:
        return None
    own, usual = valve_table(study.network)["reliability"], chance_text(study.usual_reliability)
    blank = int(own.isna().sum())
    if study.valve_reliability is not None:
        return (
            f"The valve table gives {counted(len(own) - blank, 'valve')} a reliability of their own, so {usual} is "
            f"used only for the other {blank:,}, and for new ones."
        )
    if not blank:
        return None
    return (
        f"No reliability is given for {counted(blank, 'valve')}, which took the mean of the others, {usual}. "
        f"Give theirs with {option('valve_reliability')}."
    )


def reliability_ignored(study: Study, by: str) -> str | None:
    """For an analysis that cannot count stuck valves. `by` names it, as the subject of a sentence."""
    return f"{by} takes every valve as closing, whatever its reliability." if study.valves_may_stick else None


def _throttle_hint(network: Network) -> str:
    """Many models hold their isolation valves as TCV links."""
    count = int(((network.links["kind"] == "tcv") & ~network.links["isolates"]).sum())
    return f"If the model's {count:,} TCV links are its valves, give {option('valve_links', 'TCV')}." if count else ""


CHECKS = (
    no_valve_data,
    valves_seem_missing,
    one_segment_cuts_off_most,
    lambda cut_sets: reliabilities_partly_stated(cut_sets.study),
)
