"""Turns a request to stop into an orderly end: files are cleared up, and no traceback is shown."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class StoppedError(Exception):
    """Carries a Ctrl-C past Typer, which would end without a word."""


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Within this, every signal to stop acts as Ctrl-C does, and the process exits with 128 and the signal's number."""
    received: list[int] = []
    usual_hook = sys.unraisablehook

    def interrupt(number: int, _frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    def try_again(unraisable: Any) -> None:
        # Python prints and drops an interrupt that lands in a finaliser, as it often does during imports.
        if received and unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, _thread.interrupt_main, [received[0]]).start()
        else:
            usual_hook(unraisable)

    is_main = threading.current_thread() is threading.main_thread()
    # A signal that is ignored, as under nohup, stays so.
    usual = {it: old for it in _STOPS if is_main and (old := signal.getsignal(it)) not in (signal.SIG_IGN, None)}
    try:
        sys.unraisablehook = try_again
        for number in usual:
            signal.signal(number, interrupt)
        yield
    except (KeyboardInterrupt, StoppedError):
        _stop(received[0] if received else signal.SIGINT)
    except Exception:
        # A library that is interrupted while it loads raises an error of its own.
        if not received:
            raise
        _stop(received[0])
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in usual.items():
            signal.signal(number, handler)


def _stop(number: int) -> NoReturn:
    cause = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
    with suppress(OSError):  # the terminal may be gone
        print(f"\nStopped by {cause}. No result was left half written, and earlier ones are whole.", file=sys.stderr)
    sys.exit(128 + number)
