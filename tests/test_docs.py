"""The code in the docs runs, and their links lead somewhere."""

import re
import runpy

import pytest

import faulttree
import waterrisk
from tests.paths import ROOT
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
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        headings = re.findall(r"^#+ (.*)", (page.parent / path).read_text(encoding="utf-8"), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings)]
