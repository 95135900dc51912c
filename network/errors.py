"""The error that this package raises."""

from riskbase.errors import WaterriskError


class NetworkError(WaterriskError):
    """A network that cannot be read or assessed."""
