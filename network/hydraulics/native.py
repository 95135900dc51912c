"""The few EPANET functions that are called directly, in the library that epanet-plus ships.

In epanet-plus 0.3.1, `getstatistic` cannot be called, the NumPy getters never free their arrays, the getters of
rule actions round settings down, and an error code is never cleared.
"""

import ctypes
from typing import Any

import epanet
import numpy as np
from epanet_plus import EpanetConstants as Codes

from network.arrays import Floats

_LIBRARY = ctypes.CDLL(epanet.__file__)


class Native:
    """Direct calls on the project that an `epanet_plus.EpanetAPI` has open."""

    def __init__(self, api: Any) -> None:
        self._api, self._project = api, ctypes.c_void_p(api.ph)

    def run(self) -> tuple[int, int]:
        """Solve at the present time. Gives EPANET's code and the number of trials."""
        time, trials = ctypes.c_long(), ctypes.c_double()
        code = _LIBRARY.EN_runH(self._project, ctypes.byref(time))
        _LIBRARY.EN_getstatistic(self._project, Codes.EN_ITERATIONS, ctypes.byref(trials))
        return code, int(trials.value)

    def node_values(self, code: int) -> Floats:
        """A property of every node, by EPANET's code for it and in EPANET's order."""
        return self._values(_LIBRARY.EN_getnodevalues, code, Codes.EN_NODECOUNT)

    def link_values(self, code: int) -> Floats:
        """A property of every link, by EPANET's code for it and in EPANET's order."""
        return self._values(_LIBRARY.EN_getlinkvalues, code, Codes.EN_LINKCOUNT)

    def _values(self, getter: Any, code: int, count_code: int) -> Floats:
        values = np.empty(self._api.getcount(count_code))
        if error := getter(self._project, code, ctypes.c_void_p(values.ctypes.data)):
            raise RuntimeError(self._api.geterror(error))
        return values

    def enable_controls(self, numbers: list[int], *, enabled: bool) -> None:
        """Enable or disable many controls. It is done at each step of a run, where epanet-plus would be slow."""
        for number in numbers:
            _LIBRARY.EN_setcontrolenabled(self._project, number, int(enabled))

    def action(self, branch: str, rule: int, number: int) -> tuple[int, int, float]:
        """The link, status and setting of a rule's `then` or `else` action."""
        link, status, setting = ctypes.c_int(), ctypes.c_int(), ctypes.c_double()
        getattr(_LIBRARY, f"EN_get{branch}action")(
            self._project, rule, number, ctypes.byref(link), ctypes.byref(status), ctypes.byref(setting)
        )
        return link.value, status.value, setting.value
