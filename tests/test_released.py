"""Programs written against any release keep working: no name, parameter, flag, file or column has gone."""

import json

import pytest

from tests import surface
from tests.paths import ROOT

RELEASES = [json.loads(it.read_text(encoding="utf-8")) for it in sorted((ROOT / "tests/data/released").glob("*.json"))]
each_release = pytest.mark.parametrize("release", RELEASES)
# The defaults that gave a wrong result, and what took their place. The old value can still be asked for.
CORRECTED_DEFAULTS = {("detention_rule", "'mean'"): "'auto'"}


def in_order(parameters):
    return [name for name, (kind, _) in parameters.items() if kind.startswith("POSITIONAL")]


@each_release
def test_names_and_parameters(release):
    now = surface.names()
    assert [name for name in release["names"] if name not in now] == []
    for name, then in release["names"].items():
        assert in_order(now[name])[: len(in_order(then))] == in_order(then), name
        for parameter, (_, default) in then.items():
            assert parameter in now[name], (name, parameter)
            default = CORRECTED_DEFAULTS.get((parameter, default), default)
            assert default in ("required", now[name][parameter][1]), (name, parameter)
        added = {key: it for key, it in now[name].items() if key not in then and not it[0].startswith("VAR")}
        assert [key for key, (_, default) in added.items() if default == "required"] == [], name


@each_release
def test_options_and_flags(release):
    assert set(release["options"]["load_study"]) <= set(surface.options())
    now = surface.flags()
    assert [(name, it) for name, flags in release["flags"].items() for it in flags if it not in now[name]] == []


@pytest.mark.parametrize("run", [*surface.RUNS, "fit"])
def test_files_and_columns(run):
    now = surface.outputs(run)
    for then in (release["outputs"][run] for release in RELEASES):
        assert set(then) <= set(now)
        assert [(file, it) for file, columns in then.items() for it in columns if it not in now[file]] == []
