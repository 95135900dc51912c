"""The commands and code in the docs runs, and their links lead somewhere."""

import re
import runpy
import shlex

import pytest

import faulttree
import waterrisk
from tests.paths import ROOT
from waterrisk.cli import main
from waterrisk.inputs.study_file import parse_study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=page.name)
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_blocks_print_a_result(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    waterrisk.copy_example("net3", "net3")
    exec(code, {})
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.parametrize("script", [block for block in blocks("sh") if "waterrisk " in block.values[0]])
def test_commands_succeed(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    waterrisk.copy_example("net3", "net3")
    for program, *arguments in (shlex.split(line, comments=True) for line in re.split("&&|\n", script.strip())):
        if program != "pip":
            with pytest.raises(SystemExit) as stop:
                main(arguments)
            assert (program, stop.value.code) == ("waterrisk", 0)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example_scripts_print_a_result(path, capsys):
    runpy.run_path(str(path))
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.parametrize("text", blocks("toml"))
def test_study_files_parse(text):
    assert parse_study(text, "docs").network.model


@pytest.mark.parametrize("text", blocks("ft"))
def test_trees_have_a_risk(text):
    assert all(top.risk > 0 for top in faulttree.analyse(faulttree.parse(text)).values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / path if path else page).read_text(encoding="utf-8", errors="replace")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings)]
