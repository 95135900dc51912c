"""The command line. Each command imports what it needs when it runs, so that all start at once."""

import io
import sys
from typing import Annotated

import typer

from faulttree import TreeError
from waterrisk.cli import assess, example, fit, hydraulics, trees, valves, works
from waterrisk.errors import InputError

app = typer.Typer(
    help="Who loses water, how often and for how long. To try it: waterrisk example net3 demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command("example")(example.example)
app.command("assess")(assess.assess)
app.command("fit")(fit.fit)
app.command("criticality")(hydraulics.criticality)
app.command("valves")(valves.valves)
app.command("shut-off")(valves.shut_off)
app.command("rank")(works.rank)
app.command("plan")(works.plan)
app.command("size")(hydraulics.size)
app.command("supply-tree")(trees.supply_tree)
app.command("tree")(trees.tree)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"waterrisk {version('waterrisk')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Exits 2 for a fault in the input, and 1 if results cannot be written."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected output would otherwise be in the local code page, which lacks most letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    try:
        app(arguments, prog_name="waterrisk")
    except (InputError, TreeError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(
            f"Error: cannot write {error.filename} ({error.strerror}). Close it if it is open in another program, "
            "or choose another folder. Earlier results are unchanged.",
            file=sys.stderr,
        )
        sys.exit(1)
