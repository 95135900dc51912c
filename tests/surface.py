"""Describes what the product offers to programs: public names, parameters, flags and output columns.

To record a release, run `python -m tests.surface tests/data/released/COMMIT.json` in its checkout.
"""

import contextlib
import csv
import dataclasses
import importlib
import inspect
import io
import json
import sys
import tempfile
import typing
from pathlib import Path

import typer.main

import waterrisk
from waterrisk.cli import app, main

PACKAGES = ["waterrisk", "waterrisk.scenarios", "network", "faulttree", "failure_models"]
RUNS = {
    "assess": "assess net3/study.toml",
    "assess-all": "assess net3/study.toml --hydraulics --reliability 0.95 --break-model fit/model.json --order 1",
    "criticality": "criticality net3/study.toml --extended --by-node",
    "rank": "rank w/scenarios.toml",
    "rank-hydraulics": "rank net3/study.toml --hydraulics --order 1 --propose 0",
    "plan": "plan net3/study.toml --budget 500000 --years 2 --order 1",
    "valves": "valves net3/study.toml --reliability 0.9 --add 1 --compare net3/valves.csv --precision 0.1",
    "size": "size net3/Net3.inp --solves 30",
}
FIT = "fit --pipes net3/mains.csv --breaks net3/breaks.csv --method weibull"


def parameters(function):
    """Each parameter's kind and, where that is plain, its default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    plain = str | int | float | None
    described = {}
    for it in found:
        default = "required" if it.default is it.empty else repr(it.default) if isinstance(it.default, plain) else ""
        if not it.name.startswith("_"):
            described[it.name] = [it.kind.name, default]
    return described


def names():
    """The parameters of each public function, class and method, by its dotted name."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = parameters(value) if callable(value) else {}
            if inspect.isclass(value) and not issubclass(value, BaseException):
                fields = [it.name for it in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
                for member in (it for it in [*dir(value), *fields] if not it.startswith("_")):
                    method = getattr(value, member, None)
                    found[f"{path}.{member}"] = parameters(method) if inspect.isroutine(method) else {}
    return found


def options():
    """The keywords that `load_study`, and so every analysis, takes."""
    loader = sys.modules[waterrisk.load_study.__module__]
    return sorted(loader.OPTIONS if hasattr(loader, "OPTIONS") else typing.cast(type, loader.Options).__annotations__)


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for it in command.params for flag in [*it.opts, *it.secondary_opts] if flag.startswith("-"))
        for name, command in commands.items()
    }


def outputs(run):
    """The files that one of `RUNS` writes, with the columns of each table and the keys of the summary."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        waterrisk.copy_example("net3", "net3")
        waterrisk.copy_example("w-district", "w")
        command = RUNS.get(run, FIT)
        if "fit/" in command:
            _run(f"{FIT} --out fit")
        _run(f"{command} --out out")
        return {path.name: _contents(path) for path in sorted(Path("out").iterdir())}


def _run(command):
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            main(command.split())
    except SystemExit as stop:
        assert stop.code == 0, command


def _contents(path):
    if path.suffix == ".csv":
        return next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()), [])
    if path.name == "summary.json":
        summary = json.loads(path.read_text(encoding="utf-8"))
        return [*summary, *(f"assumptions.{name}" for name in summary.get("assumptions", ()))]
    return []


if __name__ == "__main__":
    parts = {"names": names(), "options": {"load_study": options()}, "flags": flags()}
    parts["outputs"] = {run: outputs(run) for run in [*RUNS, "fit"]}
    lines = {part: [f"  {json.dumps(key)}: {json.dumps(it)}" for key, it in of.items()] for part, of in parts.items()}
    blocks = [f' "{part}": {{\n' + ",\n".join(entries) + "\n }" for part, entries in lines.items()]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")
