"""Ranking every pipe, and a plan of twenty years, against one assessment.

python benchmarks/works.py BWSN_Network_2.inp [ORDER]
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import repeat

from measure import measured

import waterrisk

if __name__ == "__main__":
    model, *order = sys.argv[1:]
    study = waterrisk.load_study(model, order=int(order[0]) if order else None)
    flags = ["--order", *order] if order else []
    calls = [lambda: waterrisk.assess(study), lambda: waterrisk.rank(study, propose=0)]
    assess, rank = (min(repeat(call, number=1, repeat=9)) for call in calls)
    print(f"in memory: assess {assess:.2f} s, rank {rank:.2f} s ({rank / assess:.1f} times)")
    with TemporaryDirectory() as folder:
        assess, rank = (measured(command, model, *flags, "--out", folder)[0] for command in ("assess", "rank"))
        print(f"commands: assess {assess:.1f} s, rank with its proposals {rank:.1f} s ({rank / assess:.1f} times)")
        seconds, megabytes = measured("plan", model, *flags, "--budget", "500000", "--years", "20", "--out", folder)
        gap = json.loads(Path(folder, "summary.json").read_text())["gap"]
        print(f"plan of 20 years: {seconds:.0f} s, {megabytes:.0f} MB, within {gap:.4%} of the bound")
