"""Fault trees: a small language, a Python builder, minimal cut sets and lambda-tau analysis.

>>> import faulttree
>>> tree = faulttree.parse('''
... event main  rate = 0.5/yr  repair = 10 h
... top dry = detention(main, 6 h)
... ''')
>>> round(faulttree.analyse(tree)["dry"].repair_hours, 6)
4.0
"""

from faulttree.analysis import CutSet, TopResult, analyse
from faulttree.errors import TreeError
from faulttree.language.parser import parse
from faulttree.model import Event, Gate, Impact, all_of, any_of, atleast, detention
from faulttree.tree import FaultTree

__all__ = [
    "CutSet",
    "Event",
    "FaultTree",
    "Gate",
    "Impact",
    "TopResult",
    "TreeError",
    "all_of",
    "analyse",
    "any_of",
    "atleast",
    "detention",
    "parse",
]
