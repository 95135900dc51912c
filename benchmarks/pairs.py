"""The CPU time that pairs of failures add to `assess` on made-up networks, against another checkout.

python benchmarks/pairs.py 10000 100000 --against ../release
python benchmarks/pairs.py 5000 --network ring

The other checkout is timed up to 10,000 pipes only.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from scale import NETWORKS, write_inputs
from synthetic import town

MOST_PIPES_AGAINST = 10_000
TIMED = """
import sys
from time import process_time
import waterrisk
waterrisk.assess(waterrisk.load_study(sys.argv[2]))  # Imports all that is timed.
valves = {"valves": sys.argv[4]} if sys.argv[3:] else {}
for order in (1, 2):
    study, start = waterrisk.load_study(sys.argv[1], order=order, **valves), process_time()
    risk = waterrisk.assess(study).summary["risk_from_pairs_m3_per_day"]
    print(process_time() - start, risk)
"""


def ring(pipe_count):
    """One main that leaves a reservoir and comes back to it, with demand all along."""
    nodes = ["R", *range(1, pipe_count), "R"]
    junctions = "".join(f"{node} 0 5\n" for node in nodes[1:-1])
    pipes = "".join(f"P{it} {nodes[it]} {nodes[it + 1]} 100 300 120\n" for it in range(pipe_count))
    return f"[JUNCTIONS]\n{junctions}[RESERVOIRS]\nR 60\n[PIPES]\n{pipes}[OPTIONS]\nUnits CMD\n[END]\n"


def timed(checkout, path, *valves):
    """The seconds that `assess` takes at order 1, those that pairs add, and the risk from pairs."""
    small = path.with_name("small.inp")
    small.write_text(town(100)[0])
    command = [sys.executable, "-c", TIMED, path, small, *valves]
    done = subprocess.run(command, cwd=checkout, stdout=subprocess.PIPE, check=True)
    seconds, _, seconds_with, risk = map(float, done.stdout.split())
    return seconds, seconds_with - seconds, risk


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pipes", type=int, nargs="+")
    parser.add_argument("--against", type=Path)
    parser.add_argument("--network", choices=[*NETWORKS, "ring"], default="town-without-valves")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        for count in arguments.pipes:
            if arguments.network == "ring":
                inputs = [Path(folder, "ring.inp")]
                inputs[0].write_text(ring(count))
            else:
                inputs = write_inputs(Path(folder), arguments.network, count)
            base, seconds, risk = timed(Path(__file__).parents[1], *inputs)
            print(f"{count:,} pipes: pairs add {seconds:.2f} s to {base:.2f} s, and {risk:.6g} m³/day", flush=True)
            if arguments.against and count <= MOST_PIPES_AGAINST:
                _, theirs, risk = timed(arguments.against, *inputs)
                print(f"  the other: {theirs:.2f} s, and {risk:.6g} m³/day; ratio 1/{theirs / seconds:.0f}", flush=True)


if __name__ == "__main__":
    main()
