"""How well head loss alone finds the thin back-ups of some EPANET models, against an assessment with hydraulics.

python benchmarks/backups.py ky4.inp ky8_v.inp Net3.inp [--spare-head 20 30 40] [--detention-rule mean]

A closure is one segment. An alarm is one whose back-up is named as too thin, and is true if EPANET finds any pressure
risk for it. EPANET follows a closure for its mean repair time, so an alarm about the rare long repair counts as false.
"""

from argparse import ArgumentParser
from pathlib import Path

import waterrisk
from waterrisk.study.settings import Settings


def by_segment(result, column):
    return result.pipes.reindex(columns=["segment", column]).groupby("segment")[column].sum()


def compare(path, heads_m, rule):
    study = waterrisk.load_study(path, order=1, detention_rule=rule)
    epanet = waterrisk.assess(study, hydraulics=True)
    exact, of_limits = (by_segment(epanet, f"{it}_risk_m3_per_day") for it in ("pressure", "shortfall"))
    for head_m in heads_m:
        result = waterrisk.assess(study, spare_head_m=head_m)
        ours = by_segment(result, "shortfall_risk_m3_per_day") - of_limits
        is_named, is_real = by_segment(result, "backup_demand_m3_per_day") > 0, exact > 1e-9
        true, false, missed = is_named & is_real, is_named & ~is_real, ~is_named & is_real
        print(
            f"{path.stem}, {head_m:g} m, {len(exact):,} closures: {true.sum()} true, {false.sum()} false, "
            f"{missed.sum()} missed. In m³/day: {ours[true].sum():.3g} for the true, where EPANET has "
            f"{exact[true].sum():.3g}; {ours[false].sum():.3g} for the false; {exact[missed].sum():.3g} missed",
            flush=True,
        )


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--spare-head", nargs="+", type=float, default=[Settings.spare_head_m])
    parser.add_argument("--detention-rule", default=Settings.detention_rule)
    asked = parser.parse_args()
    for model in asked.models:
        compare(model, asked.spare_head, asked.detention_rule)
