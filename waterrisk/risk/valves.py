"""How reliable a study's valves are, and how far a repair then spreads."""

from dataclasses import replace
from typing import Any

import numpy as np

from network import Network, Segments
from network.arrays import Floats
from network.valves.area_chances import AreaChances, area_chances, single_segments
from network.valves.layout import ValveLayout, valve_layout, valve_table
from network.valves.trials import TRIALS_PER_BATCH, can_enumerate, drawn_trials, every_trial
from riskbase.wording import counted
from waterrisk.study.model import Study

LEAST_BATCHES, _MOST_BATCHES = 20, 400
# Trials × valves, by default. Each distinct outage costs a solve where pressure counts.
_EFFORT, _EFFORT_WITH_PRESSURE = 2_000_000, 100_000
# With fewer pipes than this, one segment may well hold most of them.
_PIPES_OF_A_HAMLET = 50


def usual_reliability(study: Study) -> float:
    """That of a valve with none of its own: the study's, or else the mean of the others, or else 1."""
    if study.valve_reliability is not None:
        return study.valve_reliability
    own = _own(study)
    return float(np.nanmean(own)) if np.isfinite(own).any() else 1.0


def has_reliability(study: Study) -> bool:
    return study.valve_reliability is not None or bool(np.isfinite(_own(study)).any())


def may_stick(study: Study) -> bool:
    return usual_reliability(study) < 1 or bool((_own(study) < 1).any())


def with_sure_valves(study: Study) -> Study:
    if not may_stick(study):
        return study
    valves = None if study.network.valves is None else study.network.valves[["link", "node"]]
    return replace(study, network=replace(study.network, valves=valves), valve_reliability=1.0)


def layout_of(study: Study, segments: Segments) -> ValveLayout:
    return valve_layout(study.network, segments, usual_reliability(study))


def trial_count(study: Study) -> int:
    """For a register, in whole batches."""
    if study.valve_trials is not None:
        return -(-study.valve_trials // TRIALS_PER_BATCH) * TRIALS_PER_BATCH
    effort = (_EFFORT_WITH_PRESSURE if study.hydraulics else _EFFORT) // max(len(valve_table(study.network)), 1)
    least = LEAST_BATCHES // (4 if study.hydraulics else 1)
    return int(np.clip(effort // TRIALS_PER_BATCH, least, _MOST_BATCHES)) * TRIALS_PER_BATCH


def spread_of(study: Study, segments: Segments) -> AreaChances:
    """For a register: exact if few valves can stick, and otherwise from a fixed number of trials."""
    if not may_stick(study):
        return single_segments(segments.with_pipes)
    layout, batches = layout_of(study, segments), range(trial_count(study) // TRIALS_PER_BATCH)
    return area_chances(
        layout, every_trial(layout) if can_enumerate(layout) else drawn_trials(layout, study.seed, batches)
    )


def reliability_entry(study: Study) -> tuple[str, Any, bool, str]:
    """For the assumptions."""
    usual, own = usual_reliability(study), valve_table(study.network)["reliability"].dropna()
    if own.empty:
        meaning = f"Each valve closes {_percent(usual)} of the time." if usual < 1 else "Every valve closes."
        return "valve_reliability", usual, study.valve_reliability is None, meaning
    meaning = (
        f"The valve table gives the reliability of {counted(len(own), 'valve')}, from {_percent(own.min())} to "
        f"{_percent(own.max())}. Any other closes {_percent(usual)} of the time."
    )
    return "valve_reliability", "stated", False, meaning


def missing_valves(network: Network, segments: Segments) -> list[str]:
    """Warns where there are no valves, or signs that only some were given."""
    links = network.links
    throttles = int(((links["kind"] == "tcv") & ~links["isolates"]).sum())
    hint = f"If the model's {throttles:,} TCV links are its valves, give --valve-links TCV."
    if not network.has_valves:
        return [
            "There is no valve data, so each pipe is taken as its own segment. That is optimistic: a real repair "
            f"shuts off more. {hint if throttles else 'Give the valves with --valves or --valve-links.'}"
        ]
    sizes = np.bincount(segments.of_link[links["kind"].to_numpy() == "pipe"], minlength=1)
    if sizes.sum() < _PIPES_OF_A_HAMLET or sizes.max() <= sizes.sum() / 2:
        return []
    return [
        f"The valves given leave {sizes.max():,} of the {sizes.sum():,} pipes in one segment, which any of their "
        "repairs shuts off whole. If some valves are missing, the risk is far too high. "
        f"{hint if throttles else 'Check that the table lists every valve.'}"
    ]


def reliability_warnings(study: Study) -> list[str]:
    own = valve_table(study.network)["reliability"]
    usual, blank = _percent(usual_reliability(study)), int(own.isna().sum())
    if own.isna().all():
        return []
    if study.valve_reliability is not None:
        return [
            f"The valve table gives {counted(len(own) - blank, 'valve')} a reliability of their own, so {usual} is "
            f"used only for the other {blank:,}, and for new ones."
        ]
    warning = f"No reliability is given for {counted(blank, 'valve')}, which took the mean of the others, {usual}."
    return [f"{warning} Give theirs with --reliability."] if blank else []


def sure_valves_warning(study: Study, what: str) -> list[str]:
    return [f"{what} takes every valve as closing, whatever its reliability."] if may_stick(study) else []


def _own(study: Study) -> Floats:
    valves = study.network.valves
    if valves is None or "reliability" not in valves:
        return np.empty(0)
    return valves["reliability"].to_numpy(dtype=np.float64)


def _percent(share: float) -> str:
    return f"{share * 100:.4g}%"
