"""Times a waterrisk command in a process of its own. Needs Linux or macOS."""

import os
import subprocess
import sys
from contextlib import suppress
from threading import Event, Thread
from time import perf_counter
from typing import NamedTuple

import psutil


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # the peak of its largest process
    all_megabytes: float  # that of all its processes together, sampled ten times a second


def usage_of(*arguments, checkout=None):
    """What the command takes, with the code of any `checkout` given."""
    start = perf_counter()
    command = [sys.executable, "-m", "waterrisk", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, cwd=checkout)
    sizes, ended = [0], Event()
    Thread(target=_sample_memory, args=(psutil.Process(process.pid), sizes, ended), daemon=True).start()
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    ended.set()
    if status:
        sys.exit(errors or f"The command was killed, with status {status}.")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Usage(perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes, max(megabytes, *sizes))


def _sample_memory(process, sizes, ended):
    while not ended.wait(0.1):
        with suppress(psutil.Error):
            sizes.append(sum(it.memory_info().rss for it in [process, *process.children(recursive=True)]) / 2**20)


def measured(*arguments):
    """The seconds that the command takes, and its peak memory in MB."""
    usage = usage_of(*arguments)
    return usage.seconds, usage.megabytes
