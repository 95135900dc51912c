"""The error that a fault in the input raises."""

from riskbase.errors import WaterriskError


class InputError(WaterriskError):
    """A fault in a file, a table or an option. The message names the place, the cause and the fix.

    Examples
    --------
    >>> import waterrisk
    >>> try:
    ...     waterrisk.assess("town.inp", order=0)
    ... except waterrisk.InputError as error:
    ...     print(str(error).split(".")[0])
    order=0 is not allowed
    """
