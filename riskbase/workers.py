"""Other processes for work that Python's own threads cannot share."""

import gc
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def worker_processes(count: int) -> Iterator[Any]:
    """An executor whose processes end with the block, and leave Ctrl-C to this one. A script needs no main guard."""
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_start, initargs=gc.get_threshold())
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _start(*gc_thresholds: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*gc_thresholds)
