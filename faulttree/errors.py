"""The errors that this package raises."""

from riskbase.errors import WaterriskError


class TreeError(WaterriskError):
    """A tree that cannot be read, built or analysed. `line` is set where it came from text."""

    def __init__(self, message: str, *, source: str | None = None, line: int | None = None) -> None:
        place = ", ".join(part for part in (source, f"line {line}" if line else None) if part)
        super().__init__(f"{place}: {message}" if place else message)
        self.source = source
        self.line = line


class TooHardError(TreeError):
    """A sound tree whose analysis passes the limit on time or memory. `reason` is the message less its advice."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason} {advice}".strip())
        self.reason = reason


def check_name(name: str) -> None:
    if not isinstance(name, str) or not name or name.splitlines() != [name]:
        raise TreeError(f"{name!r} cannot be a name. Give some text, on one line.")
