"""The time to an exact probability, against SCRAM, over a folder of Open-PSA trees such as the Aralia set.

python benchmarks/trees.py FOLDER [SECONDS] [--release CHECKOUT] [--commands-only]

Our time includes reading the file. SCRAM is asked for cut sets of one event only, the least that it allows.
Whole commands are timed on ten mid-sized trees, in turn with those of any checkout of a release.
"""

import resource
import subprocess
import sys
from argparse import ArgumentParser
from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from xml.etree import ElementTree

from measure import measured, usage_of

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


def processor_seconds(run):
    """In the processes that it starts."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run()
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def whole_commands(folder, release):
    """Each figure is the sum over the trees of the least of three runs."""
    paths = [path for name in MID_SIZED if (path := folder / f"{name}.xml").exists()]
    checkouts = {"ours": Path(__file__).resolve().parents[1]} | ({"the release": release} if release else {})
    for flags in (["--probability-only"], []) if paths else ():
        totals = Counter()
        for path in paths:
            runs = {name: partial(usage_of, "tree", path, *flags, checkout=it) for name, it in checkouts.items()}
            if flags:
                runs["SCRAM"] = partial(by_scram, path, 60)
            rounds = [{name: processor_seconds(run) for name, run in runs.items()} for _ in range(3)]
            totals.update({name: min(it[name] for it in rounds) for name in runs})
        ours = totals.pop("ours")
        others = "".join(f"; {name} {it:.2f} s, ratio {ours / it:.2f}" for name, it in totals.items())
        print(
            f"{len(paths)} whole commands, {' '.join(flags) or 'with cut sets'}: ours {ours:.2f} s{others}", flush=True
        )


def exact_probabilities(folder, seconds):
    both = []
    for path in sorted(Path(folder).glob("*.xml")):
        (ours, our_time), (theirs, their_time) = (timed(solve, path, seconds) for solve in (by_us, by_scram))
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


def main():
    parser = ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("seconds", nargs="?", type=float, default=120, help="the time limit for each tree")
    parser.add_argument("--release", type=Path, help="a checkout to compare whole commands with")
    parser.add_argument("--commands-only", action="store_true", help="time the whole commands and nothing else")
    given = parser.parse_args()
    if given.release and not (given.release / "waterrisk" / "__main__.py").is_file():
        parser.error(f"{given.release} is no checkout of waterrisk")
    whole_commands(given.folder.resolve(), given.release)
    if not given.commands_only:
        exact_probabilities(given.folder, given.seconds)


if __name__ == "__main__":
    main()
