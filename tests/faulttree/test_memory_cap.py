"""A hard tree under a cap on the address space gets an error, where the library of diagrams would abort."""

import subprocess
import sys
from pathlib import Path

import pytest

from faulttree import TooHardError, analyse
from faulttree.decision_diagrams import limits
from tests.faulttree.test_exact import hard_tree

SCRIPT = """
import resource
from faulttree.decision_diagrams.builder import BddBuilder
from faulttree.decision_diagrams.limits import Limits
from faulttree.errors import TooHardError

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 12 * 10**8,) * 2)
builder = BddBuilder(Limits())
for nodes in [*builder._capacities(), 10**8]:
    try:
        builder.limits.run(lambda: builder._manager_for(nodes, 2).num_vars())
        print("made")
    except TooHardError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_node_tables_stay_within_a_cap():
    lines = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True, cwd=Path(__file__).parents[2])
    *fitting, last = lines.splitlines()
    assert set(fitting) == {"made"} and "cap on this process" in last


AFTER_A_THREAD = """
import resource, time
from faulttree.decision_diagrams.limits import Limits

limits = Limits()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 5 * 10**8,) * 2)
limits.run(lambda: None)
time.sleep(0.5)
with limits.room_for_table(1000):
    print("room")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_the_stack_of_a_thread_that_has_ended_takes_no_room():
    said = subprocess.check_output([sys.executable, "-c", AFTER_A_THREAD], text=True, cwd=Path(__file__).parents[2])
    assert said == "room\n"


def test_the_advice_under_a_cap_is_to_raise_the_cap(monkeypatch):
    monkeypatch.setattr(limits, "bytes_left", lambda: 8e8)
    with pytest.raises(TooHardError, match="Raise that cap, or ask for truncated") as error:
        analyse(hard_tree()[0])
    assert "limit_" not in str(error.value)
