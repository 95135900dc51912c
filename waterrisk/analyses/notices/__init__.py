"""The warnings of a result. Each comes from a check with a name of its own.

A check is a function that gives its warning, or None if all is well. Each module here lists its checks in `CHECKS`,
all of which take the same arguments. A check that concerns one command alone stands with that command. What is wrong
with a single file is said where that file is read, and arrives in `Study.warnings`. A warning that puts the
whole result in doubt is marked with `riskbase.wording.grave`, and is shown before all else. One that is
usual, or too small to move the answer, is marked with `routine`, and is folded away.
"""

from collections.abc import Callable, Iterable

import pandas as pd

from network.consistency import network_warnings
from waterrisk.analyses.notices import (
    assets,
    calibration,
    customers,
    plant,
    plausibility,
    pressure,
    settings,
    supply,
    valves,
)
from waterrisk.risk.closures import Closures
from waterrisk.risk.cut_sets import CutSets
from waterrisk.study.model import Study


def run_checks(checks: Iterable[Callable[..., str | None]], *subjects: object) -> list[str]:
    """Call each check with the subjects, and give the warnings of those that find something."""
    return [warning for check in checks if (warning := check(*subjects))]


def input_warnings(study: Study) -> list[str]:
    """What was noticed in reading the files, or is odd in a network that was built in code."""
    return [
        *run_checks([customers.demand_assumed], study),
        *study.warnings,
        *plausibility.implausible_inputs(study),
        *run_checks(calibration.CHECKS, study),
        *network_warnings(study.network),
    ]


def asset_warnings(study: Study, rated: pd.DataFrame, model_warnings: list[str]) -> list[str]:
    """What is doubtful in the assets' sizes and rates. The last two arguments are what `rated_assets` gives."""
    return [*run_checks([plausibility.network_break_rate, *assets.CHECKS], study, rated), *model_warnings]


def closure_warnings(study: Study, closures: Closures) -> list[str]:
    return run_checks(pressure.CHECKS, study, closures)


def cut_set_warnings(cut_sets: CutSets) -> list[str]:
    """What is doubtful in the assets, the pressures, the valves and the supply."""
    study = cut_sets.study
    return [
        *asset_warnings(study, cut_sets.assets, cut_sets.model_warnings),
        *(closure_warnings(study, cut_sets.pressure.closures) if cut_sets.pressure else []),
        *run_checks([*valves.CHECKS, *supply.CHECKS, *plant.CHECKS], cut_sets),
    ]


def customer_warnings(study: Study) -> list[str]:
    return run_checks(customers.CHECKS, study)


def risk_warnings(cut_sets: CutSets) -> list[str]:
    """Every warning that bears on a study's risk: those of a register, a ranking or a plan."""
    of_study = [customers.nodes_with_no_zone, *customers.CHECKS, settings.pressure_set_but_not_counted]
    warnings = [
        *run_checks([customers.demand_assumed], cut_sets.study),
        *run_checks([supply.backups_too_thin], cut_sets),
        *input_warnings(cut_sets.study),
        *cut_set_warnings(cut_sets),
        *run_checks(of_study, cut_sets.study),
    ]
    return list(dict.fromkeys(warnings))
