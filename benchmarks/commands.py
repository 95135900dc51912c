"""Every whole command, beside the same command of another checkout. Shows whether a change has slowed anything.

python benchmarks/commands.py CHECKOUT BWSN_Network_2.inp [ROUNDS]

The two run in turn. Each line has the shorter of our times, and its ratio to the shorter of the other's.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import usage_of
from scale import write_inputs

import waterrisk


def commands(folder, model):
    town, net3 = (waterrisk.copy_example(name, folder / name) for name in ("town", "net3"))
    grid = write_inputs(folder, "town", 100_000)
    on_town = ["check", "assess", "valves", "rank", "renewal", "plan --budget 500000 --years 5"]
    for command in [*on_town, "supply-tree --node Hospital"]:
        yield command, "town", [town]
    yield "shut-off", "town", [town, "M-0213"]
    for command in ["criticality", "assess --hydraulics"]:
        yield command, "net3", [net3]
    for command in ["assess", "rank", "valves"]:
        yield command, model.stem, [model]
    yield "assess", "a grid of 100,000 pipes", grid


def main(checkout, model, rounds=2):
    with TemporaryDirectory() as folder:
        for number, (command, name, inputs) in enumerate(commands(Path(folder), Path(model).resolve())):
            seconds = {None: [], checkout: []}
            for turn in range(int(rounds)):
                for place, (code, times) in enumerate(seconds.items()):
                    out = ["--out", Path(folder, f"{number}-{turn}-{place}")]
                    out = [] if command.startswith(("shut-off", "supply-tree")) else out
                    times.append(usage_of(*command.split(), *inputs, *out, checkout=code).seconds)
            ours, theirs = map(min, seconds.values())
            print(f"{command} on {name}: {ours:.1f} s, {ours / theirs:.2f} times as long", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
