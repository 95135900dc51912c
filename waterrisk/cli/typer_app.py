"""The whole command line, as a Typer application."""

import inspect
from collections.abc import Iterable
from functools import wraps
from importlib import import_module
from typing import Annotated, Any, cast, get_args, get_origin

import typer
from typer.core import TyperGroup

import waterrisk
from riskbase.options import options_spelt_by
from waterrisk.cli.flags import Command, annotation_of, with_parameters
from waterrisk.cli.plain_flags import Files, Flag, TableFlag
from waterrisk.cli.signals import StoppedError
from waterrisk.cli.spelling import flag_speller
from waterrisk.study.declaration import settings_of
from waterrisk.study.settings import TableFormat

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
    "supply-tree": "supply_tree",
    "tree": "tree",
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
        help="Who loses water, how often and for how long. To try it: waterrisk example town town",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_common)
    for name in commands:
        command = getattr(import_module(f"waterrisk.cli.{_MODULES[name]}"), name.replace("-", "_"))
        app.command(name, short_help=command.__doc__)(_for_typer(command))  # or the list would cut it short
    return app


def _for_typer(command: Command) -> Command:
    """The command, with what it declares by the classes of `plain_flags` put in Typer's terms."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        command(**arguments)

    parameters = inspect.signature(command).parameters.values()
    return with_parameters(run, [it.replace(annotation=_annotation(it)) for it in parameters])


def _annotation(parameter: inspect.Parameter) -> Any:
    if get_origin(parameter.annotation) is Annotated:
        kind, it = get_args(parameter.annotation)
        if isinstance(it, Flag):
            names = [it.name] if it.name else []
            return Annotated[kind, typer.Option(*names, metavar=it.metavar, min=it.min, help=it.help)]
        if isinstance(it, Files):
            return Annotated[kind, typer.Argument(metavar=it.metavar, help=it.help)]
        if isinstance(it, TableFlag):
            return annotation_of(settings_of(TableFormat)[parameter.name])
    return parameter.annotation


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
    flags = {str(parameter.name): parameter.opts[0] for it in commands for parameter in it.params}
    ctx.with_resource(options_spelt_by(flag_speller(flags)))
