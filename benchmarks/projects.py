"""A plan of projects for ten years at made-up but realistic prices, under two objectives, against one assessment.

python benchmarks/projects.py BWSN_Network_2.inp
"""

import sys
from dataclasses import replace
from time import process_time

import waterrisk
from waterrisk.study.economics import Economics

# The factor makes a metre of 200 mm cost 400.
PRICES = Economics(curve_factor=8.6, job=15_000, repair=10_000, customer_hour=10)

if __name__ == "__main__":
    study = replace(waterrisk.load_study(sys.argv[1]), economics=PRICES)
    start = process_time()
    waterrisk.assess(study)
    assess = process_time() - start
    for objective in ("money", "water"):
        start = process_time()
        summary = waterrisk.plan(study, budget=500_000, years=10, objective=objective).summary
        seconds = process_time() - start
        gap = "no bound" if summary["gap"] is None else f"within {summary['gap']:.2%} of the bound"
        print(
            f"{objective}: {summary['projects']} projects for {summary['cost']:,.0f}, {gap}, "
            f"in {seconds:.0f} s of CPU ({seconds / assess:.0f} assessments)",
            flush=True,
        )
