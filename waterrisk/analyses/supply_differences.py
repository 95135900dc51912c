"""Says by how much the register differs from a generated tree, and why."""

from dataclasses import replace

import numpy as np

from network.arrays import Flags
from riskbase.options import option
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.measures import PRESSURE_RISK, SHORTFALL_RISK, SUSPENSION_RISK, Measure
from waterrisk.risk.model import RiskModel
from waterrisk.study.model import Study

_BESIDE = {
    SHORTFALL_RISK: "The tree takes every source as large enough. The register adds {} of shortfall risk",
    PRESSURE_RISK: "The tree's risk is that of having no water at all. The register adds {} of pressure risk",
}


def as_in_a_tree(study: Study) -> Study:
    """The study with every valve sure to close, and no emergency link ever opened; itself if it is so already."""
    study = study.with_sure_valves()
    if not _has_emergency_links(study):
        return study
    return replace(study, network=replace(study.network, links=study.network.links.assign(switching_hours=np.nan)))


def _has_emergency_links(study: Study) -> bool:
    return bool((study.network.links["switching_hours"] > 0).any())


def differences(register: CutSets, plain: CutSets, tree: CutSets, target: Flags, subject: str) -> list[str]:
    """A warning for each way in which the register's risk for the flagged nodes is not the tree's.

    The cut sets are those of the study itself, of `as_in_a_tree`, and of that with any pairs that only the tree has.
    """
    if register is tree and not (tree.shortfalls or tree.pressure):
        return []
    models = {cut_sets: RiskModel(cut_sets) for cut_sets in {register, plain, tree}}

    def risk(cut_sets: CutSets, measure: Measure = SUSPENSION_RISK) -> float:
        return models[cut_sets].function(measure, target).total(models[cut_sets].rates)

    reasons = []
    if register.study.valves_may_stick:
        reasons.append("takes every valve as closing")
    if _has_emergency_links(register.study):
        reasons.append("takes emergency links as closed")
    if tree is not plain and risk(tree) > risk(plain):
        reasons.append(f"counts two failures at once, which a register this large does only with {option('order', 2)}")
    warnings = []
    if reasons:
        ours, theirs = risk(tree), risk(register)
        warnings.append(
            f"The tree {' and '.join(reasons)}. So {subject} has a risk of {_flow(ours)} here, and {_flow(theirs)} "
            f"in the register{_change(ours, theirs)}."
        )
    for measure, text in _BESIDE.items():
        if measure in models[register].volumes and (beside := risk(register, measure)) > 0:
            warnings.append(f"{text.format(_flow(beside))} for {subject}.")
    return warnings


def _flow(m3_per_day: float) -> str:
    return f"{m3_per_day:,.0f} m³/day" if m3_per_day >= 1000 else f"{m3_per_day:.4g} m³/day"


def _change(ours: float, theirs: float) -> str:
    if not (ours and theirs > ours / 1000):
        return ""
    change = theirs / ours - 1
    return f" ({abs(change):,.1%} {'more' if change > 0 else 'less'})" if abs(change) >= 0.0005 else " (within 0.1%)"
