"""Flags that are declared without Typer, and the reading of a plain command line by them.

Typer takes longer to load than most fault trees take to solve. So `tree` declares its flags with the classes here, and
a command line that can mean only one thing is read here. All else, with the help and every error, is left to Typer,
which `typer_app` gives the same declarations.
"""

import inspect
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args

_NUMBERS = {int: r"[0-9]{1,18}", float: r"[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?"}
# On Windows, Typer expands patterns and variables, as other systems' shells do.
_EXPANDED = frozenset("*?[~$%" if os.name == "nt" else "")


class Flag(NamedTuple):
    """In the annotation of a command's parameter, makes it a flag. It is spelt as the parameter unless `name` is given.

    A flag of type `bool` takes no value, and needs a `name`.
    """

    name: str | None = None
    help: str = ""
    metavar: str | None = None
    min: int | None = None


class Files(NamedTuple):
    """In the annotation of a command's parameter, gives it the words that are no flags, as one or more paths."""

    metavar: str
    help: str


class TableFlag:
    """In the annotation of a command's parameter, gives it the flag of the `TableFormat` setting of the same name."""


class _NotPlainError(Exception):
    """The command line is for Typer to read, or to refuse."""


def declarations(command: Callable[..., None]) -> Iterator[tuple[inspect.Parameter, Any, object]]:
    """Each parameter of a command, with its type and what its annotation declares."""
    for parameter in inspect.signature(command).parameters.values():
        kind, declared = get_args(parameter.annotation)
        yield parameter, kind, declared


def flags_of(command: Callable[..., None]) -> dict[str, str]:
    """How each `Flag` of a command is spelt, by the name of its parameter."""
    return {
        it.name: flag.name or usual_flag(it.name) for it, _, flag in declarations(command) if isinstance(flag, Flag)
    }


def usual_flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def plain_arguments(command: Callable[..., None], words: Sequence[str]) -> dict[str, Any] | None:
    """The arguments that these words give a command, or None if there is any doubt of them."""
    try:
        return _arguments(command, words)
    except _NotPlainError:
        return None


def _arguments(command: Callable[..., None], words: Sequence[str]) -> dict[str, Any]:
    declared = {parameter.name: (kind, it) for parameter, kind, it in declarations(command)}
    names = {flag: name for name, flag in flags_of(command).items()}
    arguments: dict[str, Any] = {}
    files, rest = [], iter(words)
    for word in rest:
        flag, equals, text = word.partition("=")
        if not word.startswith("-"):
            files.append(_value(word, Path))
        elif flag not in names or names[flag] in arguments:
            raise _NotPlainError
        else:
            arguments[names[flag]] = _flag_value(*declared[names[flag]], text if equals else None, rest)
    if not files:
        raise _NotPlainError
    return arguments | {name: files for name, (_, it) in declared.items() if isinstance(it, Files)}


def _flag_value(kind: Any, flag: Any, joined: str | None, rest: Iterator[str]) -> Any:
    """A flag's value, from the text joined to it by '=', or else from the next word."""
    if kind is bool and joined is None:
        return True
    kind, *_ = get_args(kind) or [kind]  # `int | None` is read as `int`
    value = _value(next(rest, "") if joined is None else joined, kind)
    if flag.min is not None and value < flag.min:
        raise _NotPlainError
    return value


def _value(text: str, kind: type) -> Any:
    if not text or text.startswith("-") or not text.isprintable() or not _EXPANDED.isdisjoint(text):
        raise _NotPlainError
    if kind is Path and (os.access(text, os.R_OK) or not os.access(text, os.F_OK)):
        return Path(text)
    if kind is str or (kind in _NUMBERS and re.fullmatch(_NUMBERS[kind], text)):
        return kind(text)
    raise _NotPlainError
