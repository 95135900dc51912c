"""EPANET's toolkit: that of epanet-plus, with a few calls made directly in the library that it ships.

In epanet-plus 0.3.1, `getstatistic` cannot be called, the NumPy getters never free their arrays, the getters of
rule actions round settings down, and an error code is never cleared.
"""

import ctypes
from collections.abc import Iterable
from itertools import repeat
from typing import Any

import epanet
import numpy as np
from epanet_plus import EpanetAPI
from epanet_plus import EpanetConstants as Codes
from numpy.typing import NDArray

from network.arrays import Floats
from riskbase.units import FLOW_M3_PER_DAY, M_PER_FOOT, MM_PER_INCH

_LIBRARY = ctypes.CDLL(epanet.__file__)
# In the order of EPANET's own codes.
_FLOW_UNITS = ("cfs", "gpm", "mgd", "imgd", "afd", "lps", "lpm", "mld", "cmh", "cmd", "cms")


class Toolkit(EpanetAPI):  # type: ignore[misc]
    """The calls on one project of EPANET. Get one from `open_project`."""

    def each(self, getter: str, *arguments: Iterable[int]) -> NDArray[np.object_]:
        """A row for each set of arguments, with what a getter such as "getnodeid" gives; NaN if it has no answer.

        This skips the wrapper round each call, which on a large model takes as long as all the rest of reading it.
        """
        calls = map(getattr(epanet, f"EN_{getter}"), repeat(self.ph), *arguments)
        rows = np.array(list(calls), dtype=object)
        return np.where(rows[:, :1] == 0, rows[:, 1:], np.nan) if len(rows) else rows[:, None]

    def unit_factors(self) -> tuple[float, float, float]:
        """What turns the file's flows into m³/day, its lengths into metres, and its diameters into millimetres."""
        code = self.getflowunits()
        metres, millimetres = (M_PER_FOOT, MM_PER_INCH) if code < Codes.EN_LPS else (1.0, 1.0)
        return FLOW_M3_PER_DAY[_FLOW_UNITS[code]], metres, millimetres

    def numbers(self, count_code: int) -> range:
        """EPANET's indices of all nodes, links, controls or rules, by the code for their count."""
        return range(1, self.getcount(count_code) + 1)

    def base_demands(self, node: int) -> list[tuple[int, float]]:
        """The number and the base demand of each of a node's categories."""
        return [(it, self.getbasedemand(node, it)) for it in range(1, self.getnumdemands(node) + 1)]

    def pattern(self, number: int) -> Floats:
        """The factors of a pattern. Number 0 stands for none, and has the one factor 1."""
        count = self.getpatternlen(number) if number else 0
        return np.array([self.getpatternvalue(number, it + 1) for it in range(count)] or [1.0])

    def run(self) -> tuple[int, int]:
        """Solve at the present time. Gives EPANET's code and the number of trials."""
        project, time, trials = ctypes.c_void_p(self.ph), ctypes.c_long(), ctypes.c_double()
        code = _LIBRARY.EN_runH(project, ctypes.byref(time))
        _LIBRARY.EN_getstatistic(project, Codes.EN_ITERATIONS, ctypes.byref(trials))
        return code, int(trials.value)

    def node_values(self, code: int) -> Floats:
        """A property of every node, by EPANET's code for it and in EPANET's order."""
        return self._values(_LIBRARY.EN_getnodevalues, code, Codes.EN_NODECOUNT)

    def link_values(self, code: int) -> Floats:
        """A property of every link, by EPANET's code for it and in EPANET's order."""
        return self._values(_LIBRARY.EN_getlinkvalues, code, Codes.EN_LINKCOUNT)

    def _values(self, getter: Any, code: int, count_code: int) -> Floats:
        values = np.empty(self.getcount(count_code))
        if error := getter(ctypes.c_void_p(self.ph), code, ctypes.c_void_p(values.ctypes.data)):
            raise RuntimeError(self.geterror(error))
        return values

    def action(self, branch: str, rule: int, number: int) -> tuple[int, int, float]:
        """The link, status and setting of a rule's `then` or `else` action."""
        link, status, setting = ctypes.c_int(), ctypes.c_int(), ctypes.c_double()
        getter = getattr(_LIBRARY, f"EN_get{branch}action")
        getter(ctypes.c_void_p(self.ph), rule, number, ctypes.byref(link), ctypes.byref(status), ctypes.byref(setting))
        return link.value, status.value, setting.value
