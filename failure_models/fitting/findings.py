"""Sets out what a fit of break rates found: its figures, its tables and the data of its charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from failure_models.fitting.backtest import Holdout
from failure_models.fitting.break_fit import CHOSEN, BreakFit
from failure_models.fitting.cleaning import CleanedHistory
from failure_models.fitting.forecast import total_interval
from riskbase.wording import counted

_CAPTURE_SHARES = np.linspace(0, 1, 201)


def break_figures(fit: BreakFit, cleaned: CleanedHistory, horizon: int) -> dict[str, Any]:
    history = cleaned.history
    expected, used = float(fit.forecast["expected_breaks"].sum()), int(history.breaks.sum())
    low, high = total_interval(expected, history, horizon)
    return {
        "from": int(history.years[0]),
        "until": int(history.years[-1]),
        "horizon_years": horizon,
        "methods": fit.weights,
        "pipe_count": len(history.pipes),
        "length_km": float(history.pipes["length_m"].sum()) / 1000,
        "break_count": used,
        "breaks_per_km_per_year": used / float(history.km_years.sum()),
        "expected_breaks": expected,
        "expected_breaks_low": low,
        "expected_breaks_high": high,
        "lost_breaks": cleaned.lost,
        "lost_break_ratio": sum(cleaned.lost.values()) / used,
        "backtest_years": _span(fit.backtest),
        "afterwards_years": _span(fit.afterwards),
    }


def lost_break_warnings(cleaned: CleanedHistory) -> Iterator[str]:
    lost, used = cleaned.lost, cleaned.history.breaks.sum()
    if replaced := lost["gone"] + lost["older"]:
        yield (
            f"{counted(replaced, 'break')} of these years could not be used: {lost['gone']:,} on mains that are not "
            f"in the inventory, and {lost['older']:,} older than their main. They are {replaced / used:.0%} on top "
            f"of the {used:,.0f} used. The rates describe the mains that survived, so they are up to "
            f"{replaced / (used + replaced):.0%} too low for the network as it was, and ageing is understated, "
            "since the worst mains are replaced first. If those IDs are slips and not retired mains, "
            "today's rates are too low as well."
        )
    if unplaced := lost["unplaced"] + lost["unmeasured"]:
        yield (
            f"For {counted(unplaced, 'break')} the log names no main, or one with no length. Without them the rates "
            f"are up to {unplaced / (used + unplaced):.0%} too low."
        )


def backtest_table(fit: BreakFit) -> pd.DataFrame:
    holdouts = {"backtest": fit.backtest, "afterwards": fit.afterwards}
    tables = [holdout.scores().assign(test=name) for name, holdout in holdouts.items() if holdout]
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)
    table["weight"] = table["method"].map(fit.weights)
    return table[["test", *table.columns.drop("test")]]


def break_charts(fit: BreakFit) -> dict[str, pd.DataFrame]:
    charts = {"years": fit.by_year}
    if fit.model.uses_age:
        charts["curves"] = fit.by_age
    if len(fit.kaplan_meier):
        charts["survival"] = fit.kaplan_meier
    named = {"Backtest on": fit.backtest, "Afterwards, in": fit.afterwards}
    holdouts = {f"{name} {_years(it)}": it for name, it in named.items() if it and CHOSEN in it.forecasts}
    if holdouts:
        charts["capture"] = pd.concat(
            pd.DataFrame(
                {
                    "test": test,
                    "method": name,
                    "length": _CAPTURE_SHARES,
                    "caught": holdout.capture(name, _CAPTURE_SHARES),
                }
            )
            for test, holdout in holdouts.items()
            for name in [CHOSEN, *holdout.baselines]
        )
        charts["calibration"] = pd.concat(
            holdout.calibration(CHOSEN).assign(test=test) for test, holdout in holdouts.items()
        )
    return charts


def _span(holdout: Holdout | None) -> list[int] | None:
    return holdout.future.years[[0, -1]].tolist() if holdout else None


def _years(holdout: Holdout) -> str:
    return " to ".join(map(str, dict.fromkeys(holdout.future.years[[0, -1]])))
