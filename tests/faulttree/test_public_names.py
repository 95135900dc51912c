"""Every public name explains itself, and a wrong argument gives an error that names it."""

import inspect
import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import faulttree
from faulttree import CommonCause, FaultTree, analyse, parse, parse_open_psa, simulate
from riskbase.errors import WaterriskError

TREE = parse("event a rate = 1/yr repair = 8 h\ntop t = a")
PUBLIC = [
    *(getattr(faulttree, name) for name in faulttree.__all__),
    *(method for name, method in vars(FaultTree).items() if name.startswith("to_")),
    CommonCause.joint_events,
]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda it: it.__qualname__)
def test_each_docstring_has_an_example_and_describes_every_argument(public):
    text = inspect.getdoc(public)
    described = {name for line in re.findall(r"^\*?(\w[\w, ]*) : ", text, re.MULTILINE) for name in line.split(", ")}
    is_dataclass = hasattr(public, "__dataclass_fields__")
    names = {it.name for it in fields(public)} if is_dataclass else set(inspect.signature(public).parameters)
    assert names - {"self"} <= described
    assert ">>> " in text


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: parse(Path("town.ft")), "read_text"),
        (lambda: parse_open_psa(b"<opsa-mef/>"), "read_text"),
        (lambda: parse_open_psa({"town.xml": Path("town.xml")}), "read_text"),
        (lambda: FaultTree(TREE.tops, warnings="Valves are guessed."), "a list of sentences"),
        (lambda: simulate("top t = a", 10), "Give a FaultTree"),
        (lambda: simulate(TREE, "10"), "`years`"),
        (lambda: simulate(TREE, 10, seed=[1]), "`seed`"),
        (lambda: analyse(TREE, samples=1), "samples=1 "),
        (lambda: analyse(TREE, seed=-1), "seed=-1 "),
        (lambda: analyse(TREE, max_cut_sets=-1), "max_cut_sets=-1 "),
        (lambda: analyse(TREE, max_order=0), "max_order=0 "),
        (lambda: analyse(TREE, min_probability=2), "min_probability=2 "),
        (lambda: analyse(TREE, exact=False), "max_order=3 or min_probability="),
        (lambda: analyse(TREE, memory_limit_mb=1e-4), "`memory_limit_mb`.*exact=False"),
    ],
)
def test_errors_share_one_base_and_name_arguments(call, words):
    with pytest.raises(WaterriskError, match=words) as error:
        call()
    assert "--" not in str(error.value)


def test_a_numpy_integer_is_a_seed():
    assert simulate(TREE, 10, seed=np.int64(3)) == simulate(TREE, 10, seed=3)
