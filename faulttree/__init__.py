"""Fault trees: a small language, Open-PSA XML, exact analysis, cut sets, simulation and drawings.

Read a `FaultTree` with `parse` or `parse_open_psa`, or build one from `Event` and `Gate` objects. Give it to `analyse`
or `simulate`, or write it out with its own `to_...` methods. Times are in hours, and rates are per hour.

Trees and results are immutable, and each call keeps its own working state, so threads may share them freely.

The public names are those in `__all__`. To read the code behind them, start at `model` and `analysis`:

===================================  ==================================================================
`model`, `gates`, `contents`         What a tree is made of, with `common_cause`
`quantities`                         Parameters, distributions and laws of time
`language`, `open_psa`               The two file formats
`tree`                               `FaultTree`, which joins the contents to formats and drawings
`analysis`, `engine`, `results`      From a tree to its probability, cut sets and importance
`decision_diagrams`                  The exact Boolean algebra that `engine` stands on
`lambda_tau`                         The approximate formulas for rare outages, and for detention
`simulation`                         A check on all of these that uses none of their formulas
`drawing`                            SVG and Graphviz
===================================  ==================================================================

Examples
--------
A main takes 10 hours to repair, and a tank covers the first 6:

>>> import faulttree
>>> tree = faulttree.parse('''
... event main  rate = 0.5/yr  repair = 10 h
... top dry = detention(main, 6 h)
... ''')
>>> round(faulttree.analyse(tree)["dry"].repair_hours, 6)
4.0
"""

from faulttree.analysis import analyse
from faulttree.common_cause import CommonCause
from faulttree.contents import Impact
from faulttree.errors import TooHardError, TreeError
from faulttree.gates import atleast, detention, standby
from faulttree.model import Event, Gate, House, all_of, any_of
from faulttree.quantities.expressions import Parameter, expression
from faulttree.results import CutSet, Importance, Interval, TopResult
from faulttree.simulation import SimulatedTop, simulate
from faulttree.tree import FaultTree, parse, parse_open_psa

__all__ = [
    "CommonCause",
    "CutSet",
    "Event",
    "FaultTree",
    "Gate",
    "House",
    "Impact",
    "Importance",
    "Interval",
    "Parameter",
    "SimulatedTop",
    "TooHardError",
    "TopResult",
    "TreeError",
    "all_of",
    "analyse",
    "any_of",
    "atleast",
    "detention",
    "expression",
    "parse",
    "parse_open_psa",
    "simulate",
    "standby",
]
