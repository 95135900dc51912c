"""Shares the writing of files with a second process.

Notes
-----
Making text holds Python's lock, so a thread would gain nothing. The process is a fresh interpreter that imports only
what the writers need. Unlike one of `multiprocessing`, it never runs the user's script again.

It takes the files from the first on. This process, once it has written its own, takes them from the last back. So
neither is idle for long, whichever has more to do.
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
from reports.second_core import claim
for path, write in pickle.load(sys.stdin.buffer).items():
    if claim(path):
        write(path)
os._exit(0)
"""


@dataclass(frozen=True)
class Portable:
    """A function that writes over a file, can be pickled, and is slow enough to be worth a second process."""

    write: Callable[[Path], object]

    def __call__(self, path: Path) -> object:
        return self.write(path)


def claim(path: Path) -> bool:
    """Take on the writing of a file by making it, empty. False if the other process has done so."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


@contextmanager
def written_meanwhile(files: Mapping[Path, Portable]) -> Iterator[Callable[[], bool]]:
    """Start writing the files that nobody has claimed. Gives a function that waits, and says whether all went well.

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
