"""The base of every error that these packages raise."""


class WaterriskError(ValueError):
    """A fault in what was given, or a job that cannot be done with it.

    Catch this to catch `waterrisk.InputError`, `network.NetworkError`, `faulttree.TreeError` and
    `failure_models.FitError` alike. The message names the cause and the fix.

    Examples
    --------
    >>> import faulttree, waterrisk
    >>> try:
    ...     faulttree.parse("top dry = pump")
    ... except waterrisk.WaterriskError as error:
    ...     print(type(error).__name__)
    TreeError
    """
