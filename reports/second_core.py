"""Writes some files in a second process, while this one writes the rest.

Notes
-----
Making text holds Python's lock, so a thread would gain nothing. The process is a fresh interpreter that imports only
what the writers need. Unlike one of `multiprocessing`, it never runs the user's script again.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

_SCRIPT = """
import gc, os, pickle, sys
gc.disable()
sys.path[:] = pickle.load(sys.stdin.buffer)
for path, write in pickle.load(sys.stdin.buffer).items():
    write(path)
os._exit(0)
"""


@dataclass(frozen=True)
class Portable:
    """A function that writes a file, can be pickled, and is slow enough to be worth a second process."""

    write: Callable[[Path], object]

    def __call__(self, path: Path) -> object:
        return self.write(path)


@contextmanager
def written_meanwhile(files: Mapping[Path, Portable]) -> Iterator[Callable[[], bool]]:
    """Start writing the files, and give a function that waits and says whether all were written.

    If not, for whatever reason, the caller writes them itself, and so meets any error at first hand. The process does
    not outlive the block.
    """
    process = None
    with ExitStack() as stack:
        if files and _has_second_core():
            with suppress(OSError, pickle.PicklingError, AttributeError, TypeError), TemporaryFile() as task:
                pickle.dump(sys.path, task)
                pickle.dump({path: it.write for path, it in files.items()}, task, pickle.HIGHEST_PROTOCOL)
                task.seek(0)
                command = [sys.executable, "-P", "-c", _SCRIPT]
                process = subprocess.Popen(command, stdin=task, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
                stack.callback(process.wait)
                stack.callback(process.kill)
        yield lambda: process is not None and process.wait() == 0


def _has_second_core() -> bool:
    """In a program that embeds Python, such as QGIS, `sys.executable` may be that program, and is no use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores > 1 and Path(sys.executable or "").name.lower().startswith("python")
