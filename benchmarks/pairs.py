"""The CPU time that pairs of failures add to `assess` on made-up towns, against another checkout.

python benchmarks/pairs.py 10000 100000 --against ../release

The other checkout is timed up to 10,000 pipes only.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from synthetic import town

MOST_PIPES_AGAINST = 10_000
TIMED = """
import sys
from time import process_time
import waterrisk
waterrisk.assess(waterrisk.load_study(sys.argv[2]))  # Imports all that is timed.
for order in (1, 2):
    study, start = waterrisk.load_study(sys.argv[1], order=order), process_time()
    risk = waterrisk.assess(study).summary["risk_from_pairs_m3_per_day"]
    print(process_time() - start, risk)
"""


def timed(checkout, path):
    """The seconds that `assess` takes at order 1, those that pairs add, and the risk from pairs."""
    small = path.with_name("small.inp")
    small.write_text(town(100)[0])
    done = subprocess.run([sys.executable, "-c", TIMED, path, small], cwd=checkout, stdout=subprocess.PIPE, check=True)
    seconds, _, seconds_with, risk = map(float, done.stdout.split())
    return seconds, seconds_with - seconds, risk


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pipes", type=int, nargs="+")
    parser.add_argument("--against", type=Path)
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        for count in arguments.pipes:
            path = Path(folder, "town.inp")
            path.write_text(town(count)[0])
            base, seconds, risk = timed(Path(__file__).parents[1], path)
            print(f"{count:,} pipes: pairs add {seconds:.2f} s to {base:.2f} s, and {risk:.6g} m³/day", flush=True)
            if arguments.against and count <= MOST_PIPES_AGAINST:
                _, theirs, risk = timed(arguments.against, path)
                print(f"  the other: {theirs:.2f} s, and {risk:.6g} m³/day; ratio 1/{theirs / seconds:.0f}", flush=True)


if __name__ == "__main__":
    main()
