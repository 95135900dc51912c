"""Times a waterrisk command in a process of its own. Needs Linux or macOS."""

import os
import subprocess
import sys
from time import perf_counter


def measured(*arguments):
    """The seconds that the command takes, and its peak memory in MB."""
    start = perf_counter()
    command = [sys.executable, "-m", "waterrisk", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(errors)
    return perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
