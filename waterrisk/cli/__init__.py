"""The command line. Each command imports what it needs when it runs, so that all start at once."""

import errno
import io
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

from riskbase.errors import WaterriskError
from riskbase.options import options_spelt_by
from waterrisk.cli.plain_flags import flags_of, plain_arguments
from waterrisk.cli.signals import stopping_cleanly
from waterrisk.cli.spelling import flag_speller

if TYPE_CHECKING:
    from typer import Typer

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def __getattr__(name: str) -> "Typer":
    """`app` has every command, and is built only when asked for."""
    if name != "app":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from waterrisk.cli.typer_app import application

    return application()


def main(arguments: list[str] | None = None) -> None:
    """Exits 2 for a fault in the input, 1 if results cannot be written or memory runs out, 130 or 143 if stopped."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected output would otherwise be in the local code page, which lacks most letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    with stopping_cleanly():
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    try:
        _dispatch(arguments)
    except WaterriskError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        from reports.folder import RollBackError

        if isinstance(error, RollBackError):
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(1)
        fix = "Free some space" if error.errno in _DISK_FULL else "Close it if it is open in another program"
        print(
            f"Error: cannot write {error.filename or 'the output'} ({error.strerror}). {fix}, or choose another "
            "folder. Earlier results are unchanged.",
            file=sys.stderr,
        )
        sys.exit(1)
    except MemoryError:
        print("Error: the memory ran out. Try --order 1, or a part of the network.", file=sys.stderr)
        sys.exit(1)


def _dispatch(arguments: list[str] | None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    is_tree = words[:1] == ["tree"]
    if is_tree:
        from waterrisk.cli.tree import tree

        if (given := plain_arguments(tree, words[1:])) is not None:
            with options_spelt_by(flag_speller(flags_of(tree))):
                _run_without_typer(tree, given)
    from waterrisk.cli.typer_app import application

    # Building every command's flags takes longer than most trees do, and `tree` names none of the others' flags.
    (application(["tree"]) if is_tree else application())(arguments, prog_name="waterrisk")


def _run_without_typer(command: Callable[..., None], arguments: dict[str, Any]) -> NoReturn:
    """End as Typer does: by `SystemExit`, and without a word if the reader of the output has gone, as `head` does."""
    try:
        command(**arguments)
    except BrokenPipeError:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Python flushes both once more as it ends
        sys.exit(1)
    sys.exit(0)
