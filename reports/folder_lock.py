"""Lets one run at a time write into a folder. The system lets go of the lock if the run is killed."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NAME, _MOST_SECONDS = ".waterrisk-lock", 600
_BUSY = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Make the folder if need be, and wait for any other run that writes into it.

    Gives False on a file system that has no locks. Raises `OSError` if the wait is too long.
    """
    path, end = folder / _NAME, time.monotonic() + _MOST_SECONDS
    while time.monotonic() < end:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            handle = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            # Windows refuses to open a file while another run is deleting it.
            if sys.platform != "win32" or not isinstance(error, PermissionError):
                raise OSError(error.errno, error.strerror, str(folder)) from error
            end = min(end, time.monotonic() + 2)
            if time.monotonic() + 0.5 > end:
                raise OSError(error.errno, error.strerror, str(folder)) from error
            time.sleep(0.05)
            continue
        is_held = True
        try:
            try:
                _lock(handle)
                has_locks = True
            except OSError as error:
                has_locks, is_held = False, error.errno not in _BUSY
            # The run before may have deleted the file between our opening and locking it.
            if is_held and (is_held := _is_at(handle, path)):
                yield has_locks
                return
        finally:
            _let_go(handle, path, is_held)
        time.sleep(0.05)
    raise OSError(errno.EBUSY, "another run is still writing there", str(folder))


def _lock(handle: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_at(handle: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(handle), path.stat())
    except FileNotFoundError:
        return False


def _let_go(handle: int, path: Path, is_held: bool) -> None:
    """The file is deleted while it is still locked; on Windows afterwards, where that fails if another has it open."""
    if sys.platform == "win32":
        os.close(handle)
    if is_held:
        with suppress(OSError):
            path.unlink()
    if sys.platform != "win32":
        os.close(handle)
