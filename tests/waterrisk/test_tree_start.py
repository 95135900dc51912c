"""A plain `tree` run loads little, and reads its command line as Typer would."""

import os
import random
import subprocess
import sys

import pytest
from typer.main import get_command

from faulttree import parse
from tests.paths import ROOT
from waterrisk.cli.plain_flags import flags_of, plain_arguments
from waterrisk.cli.tree import tree
from waterrisk.cli.typer_app import application

TREE = "".join(f"event {it} probability = 0.1\n" for it in "abc") + "top t = atleast(2, a, b, c)\n"
COMMAND = [sys.executable, "-m", "waterrisk", "tree"]


@pytest.fixture
def model(tmp_path):
    (tmp_path / "t.xml").write_text(parse(TREE).to_open_psa(), encoding="utf-8")
    return tmp_path / "t.xml"


@pytest.mark.parametrize("flags", [[], ["--probability-only"], ["--json", "--max-order", "2"]])
def test_a_plain_run_loads_only_what_it_needs(model, flags):
    command = [COMMAND[0], "-X", "importtime", *COMMAND[1:], model, *flags]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "0.028" in done.stdout and "faulttree.analysis" in loaded
    libraries = {"numpy", "scipy", "pandas", "typer", "click", "pydantic", "lark", "rich.console"}
    ours = {"reports", "network", "waterrisk.study", "waterrisk.analyses", "faulttree.drawing", "faulttree.language"}
    assert not loaded & (libraries | ours)


def test_a_command_line_is_read_as_typer_reads_it_or_left_to_typer():
    command = get_command(application(["tree"])).commands["tree"]
    by_typer = {it.name: it.opts[0] for it in command.params}
    assert by_typer == flags_of(tree) | {"files": "files", "encoding": "--encoding"}
    defaults = dict(zip(list(by_typer)[1:], tree.__defaults__, strict=True))
    flags = [*list(by_typer.values())[1:], "--help", "-h", "--", "--js"]
    values = ["a.ft", "b=c.xml", "0", "3", "007", "2.5", "1e-9", "1e999", "-1", "1_0", "٣", "nan", "", " 2", "-", "7d"]
    rng, read = random.Random(0), set()
    for _ in range(2000):
        parts = [["t.ft"]] if rng.random() < 0.9 else []
        for flag, value in zip(rng.choices(flags, k=rng.randint(0, 3)), rng.choices(values, k=3), strict=False):
            parts.append(rng.choice([[flag], [flag, value], [f"{flag}={value}"]]))
        words = [word for part in rng.sample(parts, len(parts)) for word in part]
        if (given := plain_arguments(tree, words)) is not None:
            read |= set(given)
            expected = command.make_context("tree", words[:]).params
            for name, value in (defaults | given).items():
                assert _as_text(value) == _as_text(expected[name]), words
    assert read == {"files", *flags_of(tree)}


def _as_text(value):
    """Older versions of Typer turn text into paths only as they call the command."""
    if isinstance(value, list | tuple):
        return [*map(_as_text, value)]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is another error there")
def test_a_reader_that_has_gone_gets_no_error(model):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, model], stdout=writer, stderr=subprocess.PIPE, cwd=ROOT)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
