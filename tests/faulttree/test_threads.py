"""Calls in several threads give what they give one at a time, and leave the process as it was."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from faulttree import TooHardError, TreeError, analyse, parse, parse_open_psa, simulate
from faulttree.language.syntax import _parser


def text(number):
    return f"""
    parameter pump_rate = lognormal({number + 1}/yr, 3)
    event pump  rate = pump_rate  repair = 1 d
    event spare rate = 0.01/h     repair = never
    event main  rate = 2/yr       repair = {number + 7} h
    top stop = (
        standby(pump, spare, 0.02) or main
    )
    top dry = detention(main, 6 h)
    """


def everything(number, shared):
    tree = parse(text(number))
    with pytest.raises(TreeError, match="never closed") as unclosed:
        parse("\n" * number + "top t = (a or\ntop u = b")
    with pytest.raises(TooHardError):
        analyse(shared, memory_limit_mb=1e-4)
    return (
        unclosed.value.line,
        analyse(tree, importance=True),
        analyse(shared, samples=50, seed=number),
        simulate(shared, 5, seed=number),
        parse_open_psa(tree.to_open_psa()).to_text(),
        tree.to_svg(),
        shared.to_dot(),
    )


def process_settings():
    stack_bytes = threading.stack_size()  # asking also sets it to the default
    threading.stack_size(stack_bytes)
    return stack_bytes, sys.getrecursionlimit(), list(warnings.filters), np.geterr()


def test_threads_give_the_same_results_and_change_no_setting():
    shared, numbers = parse(text(0)), range(12)
    everything(0, shared)  # importing a library may add a warnings filter
    before = process_settings()
    expected = [everything(number, shared) for number in numbers]
    _parser.cache_clear()  # so that the threads also race to use a new parser
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            found = list(pool.map(lambda number: everything(number, shared), numbers))
    finally:
        sys.setswitchinterval(interval)
    assert found == expected
    assert process_settings() == before
