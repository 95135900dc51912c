"""The errors of a fit."""

from riskbase.errors import WaterriskError


class FitError(WaterriskError):
    """The data or the options do not allow a fit: they are faulty, there is too little, or it does not converge.

    The message names the cause and the fix.

    Examples
    --------
    >>> from failure_models import fit_curve
    >>> try:
    ...     fit_curve([10, 20], [0.1, 0.2])
    ... except FitError as error:
    ...     print(error)
    the cohort curve needs at least 3 ages, and some breaks.
    """
