"""The consequence of a top event."""

import math
from dataclasses import dataclass

from faulttree.checks import check_number
from faulttree.errors import TreeError


@dataclass(frozen=True)
class Impact:
    """What is lost while a top event lasts. The top's risk is this value times the share of the time that it lasts.

    Parameters
    ----------
    value : float
        The loss, zero or more.
    unit : str
        Its unit, as one word. The risk is in the same unit.

    Examples
    --------
    >>> from faulttree import Event, FaultTree, Gate, analyse
    >>> tree = FaultTree([Gate("dry", Event("main", probability=0.01))], impacts={"dry": Impact(900, "m3/day")})
    >>> analyse(tree)["dry"].risk
    9.0
    """

    value: float
    unit: str

    def __post_init__(self) -> None:
        check_number(self.value, "the impact")
        if not 0 <= self.value < math.inf:
            raise TreeError(f"the impact is {self.value:g}. Give an impact of zero or more.")
        is_text = isinstance(self.unit, str) and self.unit != "" and self.unit.isprintable()
        if not is_text or set(self.unit) & set(' ,()#=`"'):
            raise TreeError("an impact needs a unit, written as one word, such as 'm3/day'.")
