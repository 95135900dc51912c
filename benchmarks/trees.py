"""The time to an exact probability, against SCRAM, over a folder of Open-PSA trees such as the Aralia set.

python benchmarks/trees.py FOLDER [SECONDS]

Our time includes reading the file. SCRAM is asked for cut sets of one event only, the least that it allows.
"""

import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from xml.etree import ElementTree

from measure import measured

from faulttree import TooHardError, analyse
from waterrisk import read_tree

MID_SIZED = ["baobab1", "baobab2", "das9201", "edf9202", "edfpa15r"]
MID_SIZED += ["edfpa15q", "elf9601", "isp9602", "isp9604", "jbd9601"]


def by_scram(path, seconds):
    """The probability, or why there is none."""
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", path]
    try:
        run = subprocess.run(command, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        return "out of time"
    return (
        "refused"
        if run.returncode
        else float(ElementTree.XML(run.stdout).find(".//sum-of-products").get("probability"))
    )


def by_us(path, seconds):
    try:
        (top,) = analyse(read_tree(path), cut_sets=False, time_limit_s=seconds).values()
    except TooHardError as error:
        return "out of time" if "time limit" in error.reason else "out of memory"
    return top.probability


def timed(solve, *arguments):
    start = perf_counter()
    return solve(*arguments), perf_counter() - start


def processor_seconds(run, *arguments):
    """The least of three runs, in the processes that each starts."""
    times = []
    for _ in range(3):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run(*arguments)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


def whole_commands(folder):
    paths = [path for name in MID_SIZED if (path := Path(folder, f"{name}.xml")).exists()]
    if paths:
        ours = sum(processor_seconds(measured, "tree", path, "--probability-only") for path in paths)
        theirs = sum(processor_seconds(by_scram, path, 60) for path in paths)
        print(f"{len(paths)} whole commands: ours {ours:.2f} s, SCRAM {theirs:.2f} s, ratio {ours / theirs:.1f}")


def main(folder, seconds="120"):
    whole_commands(folder)
    both = []
    for path in sorted(Path(folder).glob("*.xml")):
        (ours, our_time), (theirs, their_time) = (timed(solve, path, float(seconds)) for solve in (by_us, by_scram))
        print(f"{path.stem:10} ours {our_time:6.2f} s  {ours!s:24} SCRAM {their_time:6.2f} s  {theirs}", flush=True)
        if isinstance(theirs, float):
            if not isinstance(ours, float) or abs(ours / theirs - 1) > 1e-5:
                sys.exit(f"{path.stem}: the answers differ")
            both.append((their_time, our_time))
    for title, times in [("that SCRAM solves", both), ("without its slowest", sorted(both)[:-1])]:
        theirs, ours = map(sum, zip(*times, strict=True))
        print(f"{len(times)} trees {title}: ours {ours:.1f} s, SCRAM {theirs:.1f} s, ratio {ours / theirs:.2f}")
    with TemporaryDirectory() as scratch:
        small = Path(scratch, "small.ft")
        small.write_text("event a rate = 1/yr repair = 8 h\nevent b probability = 0.1\ntop t = a and b\n")
        print(f"The whole command on a small file: {min(measured('tree', small)[0] for _ in range(3)):.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
