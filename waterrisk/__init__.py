"""Who loses water, how often and for how long.

>>> import tempfile, waterrisk
>>> with tempfile.TemporaryDirectory() as folder:
...     study = waterrisk.load_study(waterrisk.copy_example("w-district", folder))
>>> round(waterrisk.assess(study).summary["risk_m3_per_day"], 1)
66.6
"""

from importlib import import_module
from typing import TYPE_CHECKING

from riskbase.errors import WaterriskError

if TYPE_CHECKING:
    from waterrisk import scenarios
    from waterrisk.analyses.assess.assessment import Assessment, assess
    from waterrisk.analyses.check.check import Check, check
    from waterrisk.analyses.criticality import Criticality, criticality
    from waterrisk.analyses.example import copy_example
    from waterrisk.analyses.fit import Fit, fit
    from waterrisk.analyses.plan.plan import Plan, plan
    from waterrisk.analyses.rank.ranking import Ranking, rank
    from waterrisk.analyses.renewal.renewal import Renewal, renewal
    from waterrisk.analyses.result import Result
    from waterrisk.analyses.shut_off import ShutOff, shut_off
    from waterrisk.analyses.size.sizing import Sizing, size
    from waterrisk.analyses.supply_tree import supply_tree
    from waterrisk.analyses.valves.analysis import Valves, valves
    from waterrisk.errors import InputError
    from waterrisk.inputs.load import load_study
    from waterrisk.inputs.tree_files import read_tree
    from waterrisk.study.model import Study

    __version__: str

__all__ = [
    "Assessment",
    "Check",
    "Criticality",
    "Fit",
    "InputError",
    "Plan",
    "Ranking",
    "Renewal",
    "Result",
    "ShutOff",
    "Sizing",
    "Study",
    "Valves",
    "WaterriskError",
    "assess",
    "check",
    "copy_example",
    "criticality",
    "fit",
    "load_study",
    "plan",
    "rank",
    "read_tree",
    "renewal",
    "scenarios",
    "shut_off",
    "size",
    "supply_tree",
    "valves",
]

# Each name is imported when it is first used, so that the command line starts without pandas.
_HOMES = {
    "Assessment": "analyses.assess.assessment",
    "Check": "analyses.check.check",
    "Criticality": "analyses.criticality",
    "Fit": "analyses.fit",
    "InputError": "errors",
    "Plan": "analyses.plan.plan",
    "Ranking": "analyses.rank.ranking",
    "Renewal": "analyses.renewal.renewal",
    "Result": "analyses.result",
    "ShutOff": "analyses.shut_off",
    "Sizing": "analyses.size.sizing",
    "Study": "study.model",
    "Valves": "analyses.valves.analysis",
    "assess": "analyses.assess.assessment",
    "check": "analyses.check.check",
    "copy_example": "analyses.example",
    "criticality": "analyses.criticality",
    "fit": "analyses.fit",
    "load_study": "inputs.load",
    "plan": "analyses.plan.plan",
    "rank": "analyses.rank.ranking",
    "read_tree": "inputs.tree_files",
    "renewal": "analyses.renewal.renewal",
    "shut_off": "analyses.shut_off",
    "size": "analyses.size.sizing",
    "supply_tree": "analyses.supply_tree",
    "valves": "analyses.valves.analysis",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("waterrisk")
        if name == "scenarios":
            return import_module("waterrisk.scenarios")
        if name not in _HOMES:
            raise AttributeError(f"module 'waterrisk' has no attribute '{name}'")
        return getattr(import_module(f"waterrisk.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
