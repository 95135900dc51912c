"""Reads a utility's break history, and fits models to it.

The fitting is done in `failure_models`. This module decides what the given tables allow, reads them, and words the
errors by file.
"""

from dataclasses import dataclass

import pandas as pd

from failure_models import BreakFit, FitError, FittedModels, RepairFit
from failure_models.errors import NoLengthsError, UnmatchedBreaksError
from failure_models.fitting.age_curve import AgeCurveFit
from failure_models.fitting.break_fit import fit_break_records
from failure_models.fitting.data_quality import DataQuality, joined_entries
from failure_models.fitting.options import AUTO, DEFAULT_HORIZON, FitArguments, checked_arguments
from failure_models.fitting.repair_times import fit_repair_records
from riskbase.options import option
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.age_rates import fit_age_rates
from waterrisk.inputs.break_records import read_inventory, read_log, require
from waterrisk.tables.columns import Layout
from waterrisk.tables.reader import Reader, TableSource
from waterrisk.tables.table import Table


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedHistory:
    """The models that were fitted to a history, and what was found on the way.

    Attributes
    ----------
    models : FittedModels
        The break rates and repair times. Either is None if it was not fitted.
    warnings : list of str
        The fit's own warnings. Those about reading the files stay with the reader.
    data_quality : DataFrame
        Each row that was left out, changed, or kept although it looks wrong, by `table`, `file` and `row`.
    sources : dict
        The name of the file behind each of `pipes`, `breaks`, `repairs` and `rates` that was read.
    break_fit : BreakFit, AgeCurveFit or None
        The whole fit of break rates: to an inventory and its log, or to a table of age and rate.
    repair_fit : RepairFit or None
        The whole fit of repair times.
    """

    models: FittedModels
    warnings: list[str]
    data_quality: pd.DataFrame
    sources: dict[str, str]
    break_fit: BreakFit | AgeCurveFit | None
    repair_fit: RepairFit | None


def fit_history(
    reader: Reader,
    *,
    pipes: TableSource | None = None,
    breaks: TableSource | None = None,
    repairs: TableSource | None = None,
    rates: TableSource | None = None,
    start: int | None = None,
    until: int | None = None,
    horizon: int = DEFAULT_HORIZON,
    method: str = AUTO,
    pipe_layout: Layout = layouts.PIPES,
) -> FittedHistory:
    """Read the tables with `reader`, and fit whatever they allow.

    The other arguments are those of `waterrisk.fit`, but for `pipe_layout`, which gives the inventory's columns their
    roles. The caller checks the reader's options first, and finishes it afterwards. Raises `InputError` for any fault
    in the input, or if there is nothing to fit.
    """
    try:
        options = checked_arguments(start, until, horizon, method)
    except FitError as error:
        raise InputError(str(error)) from None
    _check_combination(pipes, breaks, repairs, rates)

    sources: dict[str, str] = {}
    warnings: list[str] = []
    break_quality, repair_quality = DataQuality(), DataQuality()
    break_fit: BreakFit | AgeCurveFit | None = None
    inventory = repair_log = None
    if rates is not None:
        table = reader.table(rates, layouts.RATES)
        sources["rates"] = table.source
        break_fit = fit_age_rates(table, options.method)
    elif pipes is not None and breaks is not None:
        pipe_table = reader.table(pipes, pipe_layout, lenient=True)
        log_table = reader.table(breaks, layouts.BREAKS, lenient=True)
        sources.update(pipes=pipe_table.source, breaks=log_table.source)
        inventory, log = _read_records(pipe_table, log_table, break_quality)
        break_fit = _fit_breaks(inventory, log, options, break_quality, log_table.source, pipe_layout)
        warnings += break_fit.warnings
        if repairs is None and "repair_hours" in log:
            sources["repairs"], repair_log = log_table.source, log
    elif breaks is not None:
        warnings.append(f"With no inventory, only repair times were fitted. For break rates, give {option('pipes')}.")
        table = reader.table(breaks, layouts.BREAKS, lenient=True)
        require(table, "repair_hours", f" To fit break rates, give the inventory with {option('pipes')}.")
        sources["repairs"], repair_log = table.source, read_log("repairs", table, None, repair_quality)
    if repairs is not None:
        # A log that is given twice keeps the roles that it has as the break log.
        table = reader.table(repairs, layouts.BREAKS if repairs is breaks else layouts.REPAIRS, lenient=True)
        require(table, "repair_hours")
        sources["repairs"], repair_log = table.source, read_log("repairs", table, inventory, repair_quality)

    repair_fit = None
    if repair_log is not None:
        try:
            repair_fit = _fit_repairs(repair_log, options, repair_quality)
            warnings += repair_fit.warnings
        except FitError as error:
            if break_fit is None:
                raise InputError(f"{sources['repairs']}: {error} Without them, assess uses published ones.") from None
            warnings.append(f"No repair times were fitted, so the published ones apply: {error}")

    entries = joined_entries(break_quality, repair_quality)
    entries.insert(1, "file", entries["table"].map(sources).astype(object))
    return FittedHistory(
        models=FittedModels(break_fit.model if break_fit else None, repair_fit.model if repair_fit else None),
        warnings=warnings,
        data_quality=entries,
        sources=sources,
        break_fit=break_fit,
        repair_fit=repair_fit,
    )


def _check_combination(
    pipes: TableSource | None, breaks: TableSource | None, repairs: TableSource | None, rates: TableSource | None
) -> None:
    """Refuse tables that do not go together, or that leave nothing to fit."""
    if rates is not None and (pipes is not None or breaks is not None):
        raise InputError("give either a table of rates, or an inventory and a break log; not both.")
    if breaks is None and (pipes is not None or (repairs is None and rates is None)):
        raise InputError(
            f"there is no break log. Give one with {option('breaks')}, and its inventory with {option('pipes')}."
        )
    if pipes is None and breaks is not None and repairs is not None:
        raise InputError(f"a break log needs its inventory. Give that with {option('pipes')}.")


def _read_records(pipe_table: Table, log_table: Table, quality: DataQuality) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read the records of an inventory and of its break log."""
    require(log_table, "pipe", f" For a log of repair times that names no mains, give it with {option('repairs')}.")
    require(log_table, "date")
    inventory = read_inventory(pipe_table, log_table, quality)
    return inventory, read_log("breaks", log_table, inventory, quality)


def _fit_breaks(
    inventory: pd.DataFrame, log: pd.DataFrame, options: FitArguments, quality: DataQuality, source: str, layout: Layout
) -> BreakFit:
    """Fit break rates. Where the wrong columns may have been read, the error says how to name the right ones."""
    try:
        return fit_break_records(inventory, log, options, quality)
    except NoLengthsError as error:
        length = option("columns", {f"{layout.name}.length": "HEADER"})
        raise InputError(f"{source}: {error.problem} Name them with {length}.") from None
    except UnmatchedBreaksError as error:
        ids = option("columns", {f"{layout.name}.id": "HEADER"}), option("columns", {"breaks.pipe": "HEADER"})
        raise InputError(
            f"{source}: {error.problem} Name the columns that join them, with {ids[0]} and {ids[1]}."
        ) from None
    except FitError as error:
        raise InputError(f"{source}: {error}") from None


def _fit_repairs(log: pd.DataFrame, options: FitArguments, quality: DataQuality) -> RepairFit:
    """Fit repair times to the repairs of the years asked for, and those with no date. Raises `FitError`."""
    outside = pd.Series(False, index=log.index)
    if options.start is not None:
        outside |= log["year"] < options.start
    if options.until is not None:
        outside |= log["year"] > options.until
    log = quality.leave_out("repairs", log, outside, "its repair lies outside the years asked for", "date")
    advice = f"leave the column out with {option('columns', {'breaks.repair_hours': ''})}"
    return fit_repair_records(log, quality, advice_on_defaults=advice)
