"""The flags that several commands share, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from waterrisk.errors import InputError

Input = Annotated[Path, Argument(metavar="INPUT", help="A study file, or an EPANET .inp file.", show_default=False)]
Out = Annotated[Path, Option(metavar="FOLDER", help="The folder for the results.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The code page of files that are not Unicode.")]


def file_flag(help: str) -> Any:
    return Annotated[Path | None, Option(metavar="FILE", help=help)]


TABLE_FLAGS = {
    "columns": Annotated[
        list[str] | None,
        Option("--column", metavar="ROLE=HEADER", help="Which column is which, such as pipes.length=LEN. Repeatable."),
    ],
    "units": Annotated[
        list[str] | None,
        Option("--unit", metavar="ROLE=UNIT", help="A column's unit, such as pipes.length=ft. Repeatable."),
    ],
    "decimal": Annotated[str | None, Option(metavar="point|comma", help="The decimal mark, where it is unclear.")],
    "dates": Annotated[str | None, Option(metavar="day-first|month-first", help="The order in dates, where unclear.")],
    "encoding": Encoding,
    "keep": Annotated[
        list[str] | None,
        Option(
            metavar="TABLE.HEADER=VALUE", help="Keep only such rows, as in breaks.TYPE=MAIN; != drops them. Repeatable."
        ),
    ],
}
NETWORK_FLAGS = {
    "valves": file_flag("A table of isolation valves, with columns link, node and perhaps reliability."),
    "valve_links": Annotated[
        list[str] | None,
        Option(metavar="TCV", help="Links that are isolation valves: valve types or IDs, with commas."),
    ],
    "valve_reliability": Annotated[
        str | None,
        Option("--reliability", metavar="R", help="The chance that a valve closes, such as 0.9 or 90%."),
    ],
    "pipes": file_flag("A table of pipes: material, year laid, or a break rate or repair time of their own."),
    "zones": file_flag("A table with columns node and zone. Default: pressure zones."),
    "customers": file_flag("A table with columns node and customers. Default: estimated from demand."),
    "critical_customers": file_flag("A table of hospitals and the like, with columns node and name."),
    "crs": Annotated[
        str | None, Option("--crs", metavar="EPSG:N", help="The coordinate system, for the GeoJSON files.")
    ],
    "storage": Annotated[
        str | None, Option(metavar="volume|none|unlimited", help="What tanks hold in an outage. Default: volume.")
    ],
    "order": Annotated[
        int | None,
        Option(metavar="N", help="1 counts single failures, 2 pairs as well. Default: 2, but 1 in large networks."),
    ],
    "break_model": Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="st-louis (the default), cohort, exponential, or a fitted model.json."),
    ],
    "breaks": file_flag("A break log, to fit rates to with the pipe table."),
    "detention_rule": Annotated[
        str | None,
        Option(metavar="mean|distribution", help="Whether storage meets the mean repair time, or its spread."),
    ],
    "hydraulics": Annotated[bool | None, Option("--hydraulics/--no-hydraulics", help="Count lack of pressure too.")],
    "required_pressure_m": Annotated[
        float | None, Option("--required-pressure", metavar="M", help="The pressure for full supply. Default: 15 m.")
    ],
    "minimum_pressure_m": Annotated[
        float | None, Option("--minimum-pressure", metavar="M", help="The pressure for any supply. Default: 0 m.")
    ],
    "pressure_by_demand": Annotated[
        bool | None, Option("--pressure-by-demand", help="Raise a node's required pressure to 0.1·Q², Q in m³/min.")
    ],
    "at": Annotated[str | None, Option(metavar="HH:MM", help="The time from the start of the run. Default: the peak.")],
    "jobs": Annotated[int | None, Option(metavar="N", help="How many cores solve closures. Default: all.")],
    "scenario": Annotated[str | None, Option(metavar="NAME", help="Start from the network after this scenario.")],
    "seed": Annotated[int | None, Option(metavar="N", help="The seed of the random draws. Default: 0.")],
    "year": Annotated[
        int | None, Option("--year", metavar="YEAR", help="The year that ages count to. Default: this year.")
    ],
    **TABLE_FLAGS,
}
WORKS_FLAGS = {
    "costs": file_flag("A table of unit costs by diameter. Default: a published cost curve."),
    "replacement_factor": Annotated[
        float | None,
        Option(metavar="F", help="A new pipe's share of the old rate, where rates know no age. Default: 0.1."),
    ],
    **NETWORK_FLAGS,
}

Command = Callable[..., None]


def with_flags(flags: dict[str, Any]) -> Callable[[Command], Command]:
    """Adds the flags to a command, which gets them as `**options`, ready for the Python function."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            for name in arguments.keys() & {"columns", "units"}:
                arguments[name] = _by_role(arguments[name] or [], name)
            command(**{**arguments, **{name: None for name in flags if arguments[name] in ([], ())}})

        signature = inspect.signature(command)
        own = [item for item in signature.parameters.values() if item.kind is not item.VAR_KEYWORD]
        kind = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, kind, default=None, annotation=flag) for name, flag in flags.items()]
        run.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {item.name: item.annotation for item in [*own, *added]}
        return run

    return decorate


def _by_role(pairs: list[str], name: str) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            example = {"columns": "--column pipes.length=LEN", "units": "--unit pipes.length=ft"}[name]
            raise InputError(f"'{pair}' has no '='. Give the role first, as in {example}.")
    return {role.strip().lower(): value.strip() for role, _, value in (pair.partition("=") for pair in pairs)}
