"""`tree` and the help load none of the heavy libraries, and a package's public names load at their first use."""

import os
import subprocess
import sys

import pytest

from faulttree import parse
from tests.paths import ROOT

TREE = "".join(f"event {it} probability = 0.1\n" for it in "abc") + "top t = atleast(2, a, b, c)\n"
COMMAND = [sys.executable, "-m", "waterrisk"]
NOT_NEEDED = {"scipy", "pandas", "rich.console", "network"}


@pytest.fixture
def model(tmp_path):
    (tmp_path / "t.xml").write_text(parse(TREE).to_open_psa(), encoding="utf-8")
    return tmp_path / "t.xml"


def output_and_modules(*arguments):
    command = [COMMAND[0], "-X", "importtime", *COMMAND[1:], *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("flags", [[], ["--probability-only"], ["--json", "--max-order", "2"]])
def test_a_plain_run_loads_only_what_it_needs(model, flags):
    output, loaded = output_and_modules("tree", model, *flags)
    assert "0.028" in output and "faulttree.analysis" in loaded
    assert not loaded & NOT_NEEDED


@pytest.mark.parametrize("command", [[], ["assess"], ["tree"]])
def test_the_help_loads_only_what_it_needs(command):
    output, loaded = output_and_modules(*command, "--help")
    assert output.startswith("Usage: waterrisk") and not loaded & NOT_NEEDED


@pytest.mark.parametrize("package", ["waterrisk", "failure_models"])
def test_threads_may_race_for_the_public_names(package):
    code = (
        f"import {package} as package; from concurrent.futures import ThreadPoolExecutor; "
        "list(ThreadPoolExecutor(8).map(lambda name: getattr(package, name), package.__all__))"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is another error there")
def test_a_reader_that_has_gone_gets_no_error(model):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "tree", model], stdout=writer, stderr=subprocess.PIPE, cwd=ROOT)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
