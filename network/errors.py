"""The error that this package raises."""


class NetworkError(ValueError):
    """A network that cannot be read or assessed."""
