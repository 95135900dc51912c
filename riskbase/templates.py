"""Finds the templates of notices and phrases in the source, for `pybabel extract`.

Babel's own reader of Python loses a template that has another deep within its arguments, as many of ours do.
"""

import ast
from collections.abc import Iterator
from typing import IO

# For each function that takes a template, the place of that among its arguments.
_PLACES = {"phrase": 0, "plural": 0, "within": 0, "check_first": 1, "warning": 1, "note": 1, "counted": 1}


def templates_in(
    file: IO[bytes], *_: object, **__: object
) -> Iterator[tuple[int, str, str | tuple[str, ...], list[str]]]:
    """Each template in a Python file, as Babel takes it: its line, the function of gettext, its text and comments."""
    for call in (it for it in ast.walk(ast.parse(file.read())) if isinstance(it, ast.Call)):
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", "")
        given = call.args[_PLACES.get(name, len(call.args)) :]
        if given and isinstance(given[0], ast.Constant) and isinstance(text := given[0].value, str):
            if name in ("plural", "counted"):
                yield call.lineno, "ngettext", (text, ast.literal_eval(given[1]) if given[1:] else f"{text}s"), []
            else:
                yield call.lineno, "gettext", text, []
