"""Keeps the stray debugging lines of the HiGHS solver off standard output.

The HiGHS in SciPy 1.17 prints them from C, whatever its options say. They can be stopped only for the whole process.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

_STANDARD_OUTPUT = 1


def quiet_if_alone() -> AbstractContextManager[None]:
    """Drop standard output within the block, unless another thread is running, whose output would be lost too."""
    return standard_output_dropped() if threading.active_count() == 1 else nullcontext()


@contextmanager
def standard_output_dropped() -> Iterator[None]:
    """Drop all that the process writes to standard output within the block."""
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
