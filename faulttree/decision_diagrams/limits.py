"""Holds an analysis to its time and memory."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

from faulttree.errors import TooHardError, TreeError

Result = TypeVar("Result")

# A node of the library with its tables, and later its copy in Python.
_BYTES_PER_NODE = 60
_BYTES_PER_COPIED_NODE = 250
# The library recurses once for each variable. Windows allows a thread under 256 MB.
_STACK_BYTES = 200 * 2**20
DEFAULT_SECONDS, DEFAULT_MEGABYTES = 120, 2000
MOST_EVENTS = 200_000
_STARTING = threading.Lock()


class Limits:
    def __init__(self, seconds: float = DEFAULT_SECONDS, megabytes: float = DEFAULT_MEGABYTES) -> None:
        if not (seconds > 0 and 0 < megabytes < 1e7):
            raise TreeError("the limits on time and memory must be numbers above zero.")
        self.seconds, self.megabytes = seconds, megabytes
        self.most_nodes = min(int(megabytes * 1e6 / _BYTES_PER_NODE), 2**31)
        self.most_copied_nodes = int(megabytes * 1e6 / _BYTES_PER_COPIED_NODE)
        self._end = time.monotonic() + seconds

    def check_time(self) -> None:
        if time.monotonic() > self._end:
            raise self._out_of_time()

    def out_of_memory(self) -> TooHardError:
        return TooHardError(f"it needs more than the memory limit of {self.megabytes:,g} MB")

    def _out_of_time(self) -> TooHardError:
        return TooHardError(f"it needs more than the time limit of {self.seconds:,g} s")

    def run(self, work: Callable[[], Result]) -> Result:
        """Runs in a thread with a deep stack, and stops waiting at the time limit or on Ctrl-C.

        Work that is given up ends at its next `check_time`.
        """
        results: list[Result] = []
        errors: list[BaseException] = []

        def guarded() -> None:
            try:
                results.append(work())
            except MemoryError:
                errors.append(self.out_of_memory())
            except BaseException as error:
                errors.append(error)

        self.check_time()
        thread = threading.Thread(target=guarded, daemon=True)
        with _STARTING:
            usual = threading.stack_size(_STACK_BYTES)
            try:
                thread.start()
            finally:
                threading.stack_size(usual)
        try:
            while thread.is_alive():
                thread.join(0.1)
                if not results:
                    self.check_time()
        except KeyboardInterrupt:
            self._end = 0
            raise
        if errors:
            raise errors.pop()
        return results[0]
