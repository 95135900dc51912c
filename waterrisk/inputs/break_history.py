"""Fits break rates and repair times to the tables that a utility has."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Unpack

import pandas as pd

from failure_models import FittedModels, RepairClasses
from failure_models.errors import FitError
from failure_models.fitted.model import FittedBreakModel
from failure_models.fitting import findings
from failure_models.fitting.break_fit import fit_breaks
from failure_models.fitting.cleaning import clean
from failure_models.fitting.data_quality import DataQuality
from failure_models.fitting.methods import AUTO, METHODS
from failure_models.fitting.repair_times import fit_repair_times
from failure_models.published_rates import AgeCurveModel
from riskbase.wording import did_you_mean
from waterrisk.analyses.fit import Fit
from waterrisk.analyses.result import provenance
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.age_rates import fit_age_rates
from waterrisk.inputs.break_records import read_inventory, read_log, require
from waterrisk.tables.columns import Layout
from waterrisk.tables.reader import Reader, TableOptions, TableSource

DEFAULT_HORIZON = 5
_LONGEST_HORIZON = 100


def fit(
    pipes: TableSource | None = None,
    breaks: TableSource | None = None,
    *,
    repairs: TableSource | None = None,
    rates: TableSource | None = None,
    start: int | None = None,
    until: int | None = None,
    horizon: int = DEFAULT_HORIZON,
    method: str = AUTO,
    **options: Unpack[TableOptions],
) -> Fit:
    """Fit break rates to an inventory and its break log, from `start` to `until`, and forecast `horizon` years.

    Repair times are fitted to `repairs`, or else to the break log if it has them. `rates`, in place of the two
    tables, is a plain table of age and rate. A table is a path or a DataFrame. The options are those of the
    flags. Raises `InputError` for any fault in the input, or if there is nothing to fit.
    """
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    reader = Reader(**given)
    reader.check_options(layouts.ALL)
    fitter = Fitter(reader, start, until, horizon, method)
    fitter.fit(pipes, breaks, repairs, rates)
    reader.finish()
    return fitter.result()


@dataclass
class Fitter:
    """One run, which gathers its findings as it goes."""

    reader: Reader
    start: int | None = None
    until: int | None = None
    horizon: int = DEFAULT_HORIZON
    method: str = AUTO
    pipe_layout: Layout = layouts.PIPES
    account: DataQuality = field(default_factory=DataQuality)
    _breaks: FittedBreakModel | AgeCurveModel | None = None
    _repairs: RepairClasses | None = None
    _sources: dict[str, str] = field(default_factory=dict)
    _figures: dict[str, Any] = field(default_factory=dict)
    _tables: dict[str, Any] = field(default_factory=dict)
    _charts: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method not in (AUTO, *METHODS):
            hint = did_you_mean(self.method, [AUTO, *METHODS])
            raise InputError(f"there is no method '{self.method}'.{hint} Use {', '.join([AUTO, *METHODS])}.")
        if not 1 <= self.horizon <= _LONGEST_HORIZON:
            raise InputError(f"the horizon is {self.horizon}. Give a number of years from 1 to {_LONGEST_HORIZON}.")
        for year in (self.start, self.until):
            if year is not None and not 1800 <= year <= date.today().year:
                raise InputError(f"the log cannot start or end in {year}. Give a past year, with all four digits.")

    def fit(
        self,
        pipes: TableSource | None,
        breaks: TableSource | None,
        repairs: TableSource | None,
        rates: TableSource | None,
    ) -> None:
        if rates is not None and (pipes is not None or breaks is not None):
            raise InputError("give either a table of rates, or an inventory and a break log; not both.")
        if breaks is None and (pipes is not None or (repairs is None and rates is None)):
            raise InputError("there is no break log. Give one with --breaks, and its inventory with --pipes.")
        inventory = None
        if rates is not None:
            table = self.reader.table(rates, layouts.RATES)
            self._sources["rates"] = table.source
            self._breaks, self._tables["curves"], self._charts["curves"] = fit_age_rates(table, self.method)
        elif pipes is not None and breaks is not None:
            inventory, log = self._fit_breaks(pipes, breaks)
            if repairs is None and "repair_hours" in log:
                self._sources["repairs"] = self._sources["breaks"]
                self._fit_repairs(log)
        elif breaks is not None and repairs is not None:
            raise InputError("a break log needs its inventory. Give that with --pipes.")
        elif breaks is not None:
            repairs = breaks
            self.account.warnings.append(
                "With no inventory, only repair times were fitted. For break rates, give --pipes."
            )
        if repairs is not None:
            table = self.reader.table(repairs, layouts.BREAKS if repairs is breaks else layouts.REPAIRS, lenient=True)
            require(
                table, "repair_hours", " To fit break rates, give the inventory with --pipes." * (repairs is breaks)
            )
            self._sources["repairs"] = table.source
            self._fit_repairs(read_log("repairs", table, inventory, self.account))

    def _fit_breaks(self, pipes: TableSource, breaks: TableSource) -> tuple[pd.DataFrame, pd.DataFrame]:
        pipe_table = self.reader.table(pipes, self.pipe_layout, lenient=True)
        log_table = self.reader.table(breaks, layouts.BREAKS, lenient=True)
        self._sources.update(pipes=pipe_table.source, breaks=log_table.source)
        require(log_table, "pipe", " For a log of repair times that names no mains, give it with --repairs.")
        require(log_table, "date")
        inventory = read_inventory(pipe_table, log_table, self.account)
        log = read_log("breaks", log_table, inventory, self.account)
        try:
            cleaned = clean(inventory, log, self.start, self.until, date.today().year, self.account)
            fitted = fit_breaks(cleaned, self.method, self.horizon)
        except FitError as error:
            raise InputError(f"{log_table.source}: {error}") from None
        self._breaks = fitted.model
        self.account.warnings += [*findings.lost_break_warnings(cleaned), *fitted.warnings]
        self._figures.update(findings.break_figures(fitted, cleaned, self.horizon))
        self._charts.update(findings.break_charts(fitted))
        self._tables.update(
            forecast=fitted.forecast,
            curves=fitted.curves,
            backtest=findings.backtest_table(fitted),
            survival=fitted.kaplan_meier,
            weibull=fitted.weibull,
        )
        return inventory, log

    def _fit_repairs(self, log: pd.DataFrame) -> None:
        outside = (log["year"] < (self.start or 0)) | (log["year"] > (self.until or 9999))
        log = self.account.leave_out("repairs", log, outside, "its repair lies outside the years asked for", "date")
        try:
            fitted = fit_repair_times(log, "repairs", self.account)
        except FitError as error:
            if self._breaks is None:
                raise InputError(
                    f"{self._sources['repairs']}: {error} Without them, assess uses published ones."
                ) from None
            self.account.warnings.append(f"No repair times were fitted, so the published ones apply: {error}")
            return
        self._repairs, self._tables["repair_times"] = fitted.model, fitted.table
        self._figures["repair_count"] = int(fitted.table["repairs"].sum())
        hours = [pd.DataFrame({"diameter_class": name, "hours": values}) for name, values in fitted.hours.items()]
        self._charts["repairs"] = pd.concat(hours).merge(fitted.table[["diameter_class", "mean_hours", "sd_hours"]])

    def result(self) -> Fit:
        entries = self.account.entries
        entries.insert(1, "file", entries["table"].map(self._sources).astype(object))
        counts = entries.groupby(["table", "file", "action", "reason"]).size().rename("rows").reset_index()
        summary = {
            "name": " and ".join(dict.fromkeys(self._sources.values())),
            "break_model": self._breaks and self._breaks.description,
            "repair_model": self._repairs and self._repairs.description,
            **self._figures,
            "data_quality": counts.sort_values(["table", "rows"], ascending=[True, False]).to_dict("records"),
            "warnings": list(dict.fromkeys([*self.account.warnings, *self.reader.warnings])),
            **provenance(self.reader.files),
        }
        return Fit(
            model=FittedModels(self._breaks, self._repairs),
            summary=summary,
            data_quality=entries,
            _charts=self._charts,
            _inputs=tuple(self.reader.files),
            **self._tables,
        )
