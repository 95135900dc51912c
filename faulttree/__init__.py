"""Fault trees: a small language, Open-PSA XML, exact analysis, cut sets, simulation and drawings.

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
from faulttree.errors import TooHardError, TreeError
from faulttree.language.parser import parse
from faulttree.model import Event, Gate, House, Impact, all_of, any_of, atleast, detention, standby
from faulttree.open_psa.reader import parse_open_psa
from faulttree.quantities.expressions import Parameter, expression
from faulttree.results import CutSet, Importance, Interval, TopResult
from faulttree.simulation import SimulatedTop, simulate
from faulttree.tree import FaultTree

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
