"""Reads fault trees from files."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from faulttree import FaultTree, TreeError, parse
from waterrisk.errors import InputError
from waterrisk.text import decode, read_bytes


def read_tree(path: str | PathLike[str], *, encoding: str | None = None) -> FaultTree:
    """Read a `.ft` file. If its encoding had to be inferred, the tree's `description` says so.

    Raises `InputError`, naming the line, for any fault in the file.
    """
    path = Path(path)
    text, warnings = decode(read_bytes(path), path.name, encoding)
    if not text.strip():
        raise InputError(f"{path.name}: the file is empty. Write its events and a top, as in: top dry = a or b")
    try:
        tree = parse(text, source=path.name)
    except TreeError as error:
        raise InputError(str(error)) from None
    return replace(tree, description="\n".join(warnings)) if warnings else tree
