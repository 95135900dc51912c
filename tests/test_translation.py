"""Notices can be translated whole, and a translation changes nothing but what people read."""

import ast
import gettext
import subprocess
import sys
from string import Formatter

import pytest
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

import waterrisk
from riskbase.notices import notices_in
from riskbase.phrases import DOMAIN, Phrase
from tests.paths import ROOT
from waterrisk.analyses.example import copy_example


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    template = tmp_path_factory.mktemp("catalogue") / "waterrisk.pot"
    command = [sys.executable, "-m", "babel.messages.frontend", "-q", "extract", "-F", "pyproject.toml", "-o", template]
    subprocess.run([*command, "."], cwd=ROOT, check=True)
    with template.open("rb") as file:
        return read_po(file, locale="en")


def phrases_in(value):
    if isinstance(value, Phrase):
        yield value
        value = tuple(value.values.values())
    if isinstance(value, tuple):
        for item in value:
            yield from phrases_in(item)


def has_words(template):
    return any(letter.isalpha() for text, *_ in Formatter().parse(template) for letter in text)


def test_no_template_is_put_together_before_it_can_be_translated():
    places = {"check_first": 1, "counted": 1, "note": 1, "warning": 1, "phrase": 0, "plural": 0, "within": 0}
    found = []
    for package in ("failure_models", "faulttree", "network", "reports", "waterrisk"):
        for path in (ROOT / package).rglob("*.py"):
            for call in (it for it in ast.walk(ast.parse(path.read_bytes())) if isinstance(it, ast.Call)):
                place = places.get(getattr(call.func, "id", None) or getattr(call.func, "attr", None), len(call.args))
                if any(isinstance(it, ast.JoinedStr | ast.BinOp) for it in call.args[place : place + 1]):
                    found.append(f"{path.name}:{call.lineno}")
    assert found == []


def test_babel_finds_every_template_that_the_town_is_told(catalogue, tmp_path):
    result = waterrisk.assess(copy_example("town", tmp_path))
    notices = notices_in(result.warnings)
    templates = {part.template for it in notices for part in phrases_in((it.message, *it.points))}
    assert len(notices) > 10 and "custom" not in {it.code for it in notices}
    assert [it for it in templates if has_words(it) and it not in catalogue] == []


def test_a_translation_reaches_the_report_and_not_the_data(catalogue, tmp_path, monkeypatch):
    for message in catalogue:
        if message.id:
            message.string = tuple(f"⟦{it}⟧" for it in message.id) if message.pluralizable else f"⟦{message.id}⟧"
    (folder := tmp_path / "xx" / "LC_MESSAGES").mkdir(parents=True)
    with (folder / f"{DOMAIN}.mo").open("wb") as file:
        write_mo(file, catalogue)
    study = copy_example("net3", tmp_path)
    english = waterrisk.assess(study)

    monkeypatch.setenv("LANGUAGE", "xx")
    monkeypatch.setitem(gettext._localedirs, DOMAIN, str(tmp_path))
    translated = waterrisk.assess(study)
    translated.write(tmp_path / "out")
    assert translated.notices == english.notices and translated.warnings == english.warnings
    lines = [line for it in notices_in(translated.warnings) for line in it.lines()]
    assert lines and all(line.endswith("⟧") for line in lines)
    assert "⟦The average customer loses" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "⟦" not in (tmp_path / "out" / "summary.json").read_text(encoding="utf-8")
