"""The lines of a study file. Whatever the user's own names and values hold, these stay valid TOML."""

import json
import textwrap
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from waterrisk.inputs.given import OPTIONS

_WIDTH = 118


class Question(NamedTuple):
    """What only the user can settle. Each of the `answers` is a line that takes effect once its # is removed."""

    text: str
    answers: tuple[str, ...] = ()


Line = str | Question


def entry(key: str, value: object, remark: str = "") -> str:
    """A key with its value.

    >>> print(entry("pipes.id", 'Pipe "No"', "3\\nrows"))
    "pipes.id" = "Pipe \\"No\\""  # 3 rows
    """
    line = f"{key if key.isidentifier() and key.isascii() else quoted(key)} = {quoted(value)}"
    return f"{line}  # {_printable(remark)}" if remark else line


def quoted(value: object) -> str:
    """Text, a number, a truth value or a list, as TOML. That is as JSON has them, but for what cannot be printed."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(it if it.isprintable() or "\ud800" <= it <= "\udfff" else f"\\U{ord(it):08x}" for it in text)


def comment(text: str, indent: str = "") -> str:
    """Any text as a comment, on as many lines as it takes."""
    first, rest = f"# {indent}", f"# {indent * 2}"
    return textwrap.fill(
        _printable(text),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_on_hyphens=False,
        break_long_words=False,
    )


def _printable(text: str) -> str:
    return "".join(it if it.isprintable() else " " for it in text)


def as_text(lines: Iterable[Line]) -> str:
    """The text of the file."""
    written = []
    for line in lines:
        if isinstance(line, Question):
            written += [comment(f"QUESTION: {line.text}"), *(f"# {it}" for it in line.answers)]
        else:
            written.append(line)
    return "\n".join(written) + "\n"


def as_key(name: str, value: object) -> str:
    """Spell an option for `riskbase.options` as a study file has it.

    >>> print(as_key("keep", "pipes.TYPE=MAIN"), "|", as_key("valves", None))
    keep = "pipes.TYPE=MAIN" under [tables] | valves under [network]
    """
    if isinstance(value, Mapping):
        return f"{', '.join(entry(key, it) for key, it in value.items())} under [tables.{name}]"
    section, _, key = str(OPTIONS[name].key or name if name in OPTIONS else name).rpartition(".")
    line = key if value is None else entry(key, value)
    return f"{line} under [{section}]" if section else line
