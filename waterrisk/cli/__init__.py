"""The command line. Each command imports what it needs when it runs, so that all start at once."""

import errno
import io
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, Any, cast

import typer
from typer.core import TyperGroup

import waterrisk
from reports.folder import RollBackError
from riskbase.errors import WaterriskError
from riskbase.options import options_spelt_by
from waterrisk.cli.flags import flag_speller
from waterrisk.cli.signals import StoppedError, stopping_cleanly

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# Each command, in the order of the help, and the module that has its function.
_MODULES = {
    "example": "example",
    "check": "check",
    "assess": "assess",
    "fit": "fit",
    "criticality": "hydraulics",
    "valves": "valves",
    "shut-off": "valves",
    "rank": "works",
    "plan": "works",
    "renewal": "renewal",
    "size": "hydraulics",
    "supply-tree": "trees",
    "tree": "trees",
}


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Run a command. Typer would say nothing on Ctrl-C."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise StoppedError from None


def application(commands: Iterable[str] = _MODULES) -> typer.Typer:
    """The command line, with these commands."""
    app = typer.Typer(
        cls=_Commands,
        help="Who loses water, how often and for how long. To try it: waterrisk example net3 demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_common)
    for name in commands:
        app.command(name)(getattr(import_module(f"waterrisk.cli.{_MODULES[name]}"), name.replace("-", "_")))
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command, and is built only when asked for."""
    if name != "app":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return application()


def _show_version(asked: bool) -> None:
    if asked:
        print(f"waterrisk {waterrisk.__version__}")
        raise typer.Exit


def _common(
    ctx: typer.Context,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    # Messages name options as flags. Two commands may spell one name differently, so the one that is run goes last.
    commands = sorted(cast(TyperGroup, ctx.command).commands.values(), key=lambda it: it.name == ctx.invoked_subcommand)
    ctx.with_resource(options_spelt_by(flag_speller(parameter for it in commands for parameter in it.params)))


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
        # Building every command's flags takes longer than most trees do, and `tree` names none of the others' flags.
        is_tree = (sys.argv[1:] if arguments is None else arguments)[:1] == ["tree"]
        application(["tree"] if is_tree else _MODULES)(arguments, prog_name="waterrisk")
    except RollBackError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    except WaterriskError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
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
