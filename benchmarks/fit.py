"""The whole fit command on an inventory and its log, and on ten copies of both.

python benchmarks/fit.py kitchener-mains.csv kitchener-breaks.csv
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from measure import measured


def copied(source, id_column, copies, path):
    table = pd.read_csv(source, dtype=str)
    pd.concat(table.assign(**{id_column: table[id_column] + f"-{n}"}) for n in range(copies)).to_csv(path, index=False)
    return path


if __name__ == "__main__":
    times = []
    for copies in (1, 10):
        with TemporaryDirectory() as name:
            pipes = copied(sys.argv[1], "WATMAINID", copies, Path(name, "pipes.csv"))
            breaks = copied(sys.argv[2], "ASSETID", copies, Path(name, "breaks.csv"))
            seconds, megabytes = measured("fit", "--pipes", pipes, "--breaks", breaks, "--out", Path(name, "fit"))
        times.append(seconds)
        print(
            f"{copies} times: {seconds:.1f} s ({seconds / times[0]:.1f} times as long), {megabytes:.0f} MB", flush=True
        )
