"""Names options as flags in messages."""

import shlex
from collections.abc import Mapping


def as_flag(flags: Mapping[str, str], name: str, value: object) -> str:
    """Spell an option for `riskbase.options`. `flags` has the flag of each option, by its name in Python."""
    flag = flags.get(name, f"--{name.replace('_', '-')}")
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {_quoted(f'{key}={item}')}" for key, item in value.items())
    if isinstance(value, list | tuple):
        value = ",".join(map(str, value))
    return f"{flag} {_quoted(f'{value:.12g}' if isinstance(value, float) else str(value))}"


def _quoted(text: str) -> str:
    """Quote a value if a shell needs that, in double quotes, since those work on Windows too."""
    return text if shlex.quote(text) == text else f'"{text}"'
