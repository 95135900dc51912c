"""Names options as flags in messages."""

import shlex
from collections.abc import Mapping

from riskbase.options import Speller


def flag_speller(flags: Mapping[str, str]) -> Speller:
    """A speller for `riskbase.options`. `flags` has the flag of each option, by its name in Python."""

    def spell(name: str, value: object) -> str:
        flag = flags.get(name, f"--{name.replace('_', '-')}")
        if value is None or value is True:
            return flag
        if isinstance(value, Mapping):
            return " ".join(f"{flag} {_quoted(f'{key}={item}')}" for key, item in value.items())
        return f"{flag} {_quoted(','.join(map(str, value)) if isinstance(value, list | tuple) else _plain(value))}"

    return spell


def _plain(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _quoted(text: str) -> str:
    """Quote a value if a shell needs that, in double quotes, since those work on Windows too."""
    return text if shlex.quote(text) == text else f'"{text}"'
