"""How much address space is left, where the process has a cap on it (`ulimit -v` or `-d`).

OxiDD aborts the whole process when the system refuses it memory, so it must never ask for more than is left.
"""

import sys
from math import inf
from pathlib import Path


def bytes_left() -> float:
    """The bytes that the process may still map. Infinite with no cap, or on a system other than Linux."""
    left = inf
    if sys.platform == "linux":
        import resource

        for kind, place in [(resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)]:
            cap, usage = resource.getrlimit(kind)[0], Path("/proc/self/statm")
            if cap != resource.RLIM_INFINITY and usage.exists():
                left = min(left, cap - int(usage.read_text().split()[place]) * resource.getpagesize())
    return left
