"""Who loses water, how often and for how long.

>>> import tempfile, waterrisk
>>> with tempfile.TemporaryDirectory() as folder:
...     study = waterrisk.load_study(waterrisk.copy_example("w-district", folder))
>>> round(waterrisk.assess(study).summary["risk_m3_per_day"], 1)
66.6
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from waterrisk.assessment import Assessment, assess
    from waterrisk.closures import Criticality, criticality
    from waterrisk.errors import InputError
    from waterrisk.examples import copy_example
    from waterrisk.fitting.result import Fit
    from waterrisk.fitting.run import fit
    from waterrisk.inputs.load import load_study
    from waterrisk.planning.plans import Plan, plan
    from waterrisk.planning.ranking import Ranking, rank
    from waterrisk.sizing.design import Sizing, size
    from waterrisk.sticking.analysis import Valves, valves
    from waterrisk.sticking.shut_offs import ShutOff, shut_off
    from waterrisk.study import Study
    from waterrisk.supply import supply_tree
    from waterrisk.trees import read_tree

__all__ = [
    "Assessment",
    "Criticality",
    "Fit",
    "InputError",
    "Plan",
    "Ranking",
    "ShutOff",
    "Sizing",
    "Study",
    "Valves",
    "assess",
    "copy_example",
    "criticality",
    "fit",
    "load_study",
    "plan",
    "rank",
    "read_tree",
    "shut_off",
    "size",
    "supply_tree",
    "valves",
]

# Each name is imported when it is first used, so that the command line starts without pandas.
_HOMES = {
    "Assessment": "assessment",
    "Criticality": "closures",
    "Fit": "fitting.result",
    "InputError": "errors",
    "Plan": "planning.plans",
    "Ranking": "planning.ranking",
    "ShutOff": "sticking.shut_offs",
    "Sizing": "sizing.design",
    "Study": "study",
    "Valves": "sticking.analysis",
    "assess": "assessment",
    "copy_example": "examples",
    "criticality": "closures",
    "fit": "fitting.run",
    "load_study": "inputs.load",
    "plan": "planning.plans",
    "rank": "planning.ranking",
    "read_tree": "trees",
    "shut_off": "sticking.shut_offs",
    "size": "sizing.design",
    "supply_tree": "supply",
    "valves": "sticking.analysis",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'waterrisk' has no attribute '{name}'")
        return getattr(import_module(f"waterrisk.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
