"""The register against the simulation, and `rank`'s best work against the simulation's, on made-up waterworks.

python benchmarks/waterworks.py [COUNT] [--first SEED] [--no-works] [--keep FOLDER]

With --keep, the studies and their simulated risks stay in that folder, and a later run simulates only what it lacks.
"""

import argparse
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import pandas as pd

import waterrisk
from waterrisk.simulation import run

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.waterrisk.random_waterworks import write_waterworks

PRECISION, SECONDS = 0.02, 10
# The limit is on CPU time, so that a busy machine plays as many years.
run.monotonic = process_time


def simulated(path, scenario=None):
    """The risk and its standard error, of the study or after one of its scenarios."""
    kept = path.with_name(f"simulated {scenario or 'as it is'}.json")
    if not kept.exists():
        # The register's own check draws from seed 0, and this is to be independent of it.
        found = waterrisk.simulate(
            path, scenario=scenario, precision=PRECISION, time_limit_s=SECONDS, seed=1, jobs=1
        ).summary
        kept.write_text(json.dumps([found["total_risk_m3_per_day"], found["standard_error_m3_per_day"]]))
    return json.loads(kept.read_text())


def compared_risks(path):
    register, (risk, error) = waterrisk.assess(path), simulated(path)
    codes = [it["code"] for it in register.notices if it["severity"] == "check_first"]
    found = register.summary.get("total_risk_m3_per_day", register.summary["risk_m3_per_day"])
    return {
        "register": found,
        "simulated": risk,
        "error": error,
        "ratio": found / risk,
        "said": "register_differs_from_simulation" in codes,
    }


def compared_works(path, risk):
    """The simulated gains of the work that `rank` puts first, and of the best. All cost the same."""
    names = waterrisk.rank(path, propose=0).ranking["scenario"].tolist()
    gains = [risk - simulated(path, name)[0] for name in names]
    return {"chosen": names[0], "gain": gains[0], "best_gain": max(gains)}


def line(seed, row):
    text = "{:4}  register {register:8.3g}  simulated {simulated:8.3g} ± {error:<8.2g} ratio {ratio:5.2f}  "
    text += "check first" if row["said"] else " " * 11
    if "gain" in row:
        text += "  gains {gain:8.3g} of {best_gain:8.3g}  {chosen}"
    return text.format(seed, **row)


def summary(table):
    is_under_half = table["ratio"] < 0.5
    counts = {
        "The register is within a fifth of the simulation": table["ratio"].between(0.8, 1.2),
        "It says first that the two differ": table["said"],
        "It is under half of the simulation": is_under_half,
        "It is under half, and does not say so first": is_under_half & ~table["said"],
    }
    if "gain" in table:
        lack = table["best_gain"] - table["gain"]
        counts["The best work by `rank` gains within 10% of the best"] = is_near = (
            lack <= 0.1 * table["best_gain"].abs()
        )
        # Two simulated risks differ by chance too, each by about the standard error of the unchanged one or less.
        counts["The same, or within two standard errors of it"] = is_near | (lack <= 2 * 2**0.5 * table["error"])
    rows = [f"| {name} | {it.sum()} |" for name, it in counts.items()]
    return "\n".join([f"| Of {len(table)} made-up waterworks | Count |", "|---|---|", *rows])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--no-works", action="store_true")
    parser.add_argument("--keep")
    asked, rows = parser.parse_args(), []
    with TemporaryDirectory() as scratch:
        for seed in range(asked.first, asked.first + asked.count):
            path = write_waterworks(seed, Path(asked.keep or scratch, str(seed)))
            rows.append(row := compared_risks(path))
            if not asked.no_works:
                row |= compared_works(path, row["simulated"])
            print(line(seed, row), flush=True)
    print(f"\n{summary(pd.DataFrame(rows))}")
