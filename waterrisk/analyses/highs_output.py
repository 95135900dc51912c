"""Keeps a solver's stray debugging lines off standard output."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_STANDARD_OUTPUT = 1


@contextmanager
def native_output_dropped() -> Iterator[None]:
    """The HiGHS in SciPy 1.17 prints from C, whatever its options say."""
    try:
        saved = os.dup(_STANDARD_OUTPUT)
    except OSError:  # a program with no console
        yield
        return
    flush = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush
    try:
        flush(None)
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
        yield
    finally:
        flush(None)
        os.dup2(saved, _STANDARD_OUTPUT)
        os.close(saved)
