"""Starts the command line, as the `waterrisk` script or as `python -m waterrisk`."""

import gc
import os
import signal
import sys


def start() -> None:
    """Set the process up for one command, and run it."""
    # Before and after a command there is nothing to clear up, so Ctrl-C then ends the process with no traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A large network is millions of small objects. Searching them for cycles as often as usual takes seconds.
    gc.set_threshold(200_000, 20, 20)
    # The idle threads of OpenMP and OpenBLAS would spin. On a busy machine, that can take longer than the work itself.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    if sys.argv[1:2] == ["tree"]:
        # A tree's matrices are tiny, and starting a thread for each core takes longer than multiplying them.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from waterrisk.cli import main

    try:
        main()
    finally:
        gc.freeze()  # or Python would search all objects for cycles once more as it ends


if __name__ == "__main__":
    start()
