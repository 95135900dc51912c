"""`waterrisk fit`: from an inventory and a break log, as exported, to models, a forecast and a report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from failure_models import BreakFit, FittedModels
from reports.fit import draw, fit_files
from riskbase.notices import Notice, summary_entries, warning
from riskbase.options import option
from riskbase.phrases import phrase
from waterrisk.analyses.notices.plausibility import break_rate, implausible_mains
from waterrisk.analyses.options import FitOptions
from waterrisk.analyses.result import Chart, Files, Result, Where, provenance
from waterrisk.errors import InputError
from waterrisk.inputs.break_history import FittedHistory, fit_history
from waterrisk.inputs.given import Given, checked_options
from waterrisk.study.declaration import settings_of
from waterrisk.study.settings import TableFormat
from waterrisk.tables.reader import TableSource


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Result):
    """Fitted models and what was found in fitting them, as `fit` gives them.

    Each table has the columns of the CSV file of its name, and is empty if it does not apply.

    Attributes
    ----------
    model : failure_models.FittedModels
        What `model.json` holds. Give it to `assess` as `break_model`. It keeps the warnings that bear on it.
    summary : dict
        What `summary.json` holds: the headline figures, the `warnings` and the `notices`.
    forecast : DataFrame
        Each main's `expected_breaks` over the horizon, with the highest rate first, but stubs last.
    backtest : DataFrame
        How each method did on years that it had not seen.
    curves, survival, weibull : DataFrame
        The age curves of each group of pipes, the Kaplan-Meier curves, and the terms of the Weibull model.
    ageing, covariates, seasons : DataFrame
        Each material's ageing and what a new main gets, each covariate's test and effect, and the breaks by month.
    repair_times : DataFrame
        The repair time of each class of diameter.
    data_quality : DataFrame
        Each row that was left out, changed, or kept although it looks wrong, with the `reason` and its `code` and
        `severity`.
    break_matches : DataFrame
        Where breaks are matched by place: the main that each `row` of the log was put on, and how surely.

    Examples
    --------
    The data are made up.

    >>> result = fit(repairs=pd.DataFrame({"repair_hours": range(3, 14)}))
    >>> result.repair_times["mean_hours"].tolist(), result.forecast.empty
    ([8.0], True)
    """

    model: FittedModels = field(repr=False)
    forecast: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    backtest: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    survival: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    weibull: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    ageing: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    seasons: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    repair_times: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    data_quality: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    break_matches: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    _charts: Mapping[str, pd.DataFrame] = field(repr=False)

    def __repr__(self) -> str:
        parts = [model.description for model in (self.model.breaks, self.model.repairs) if model]
        return f"<Fit: {'; '.join(parts)}>"

    def plot(self, chart: str = "curves", *, ax: Where = None) -> Chart:
        """Draw one chart of the report, as a matplotlib figure.

        Parameters
        ----------
        chart : str
            `curves`, `ageing`, `years`, `seasons`, `capture`, `calibration`, `survival` or `repairs`.
        ax
            The matplotlib axes to draw on: one for each of the chart's panels. By default, a new figure.

        Raises
        ------
        InputError
            If this fit has no such chart.

        Examples
        --------
        >>> figure = fit(repairs=pd.DataFrame({"repair_hours": range(3, 14)})).plot("repairs")
        >>> len(figure.axes)
        1
        """
        if chart not in self._charts:
            raise InputError(f"this fit has no chart '{chart}'. Choose one of: {', '.join(self._charts)}.")
        return draw(chart, self._charts[chart], ax)

    def _files(self) -> Files:
        return fit_files(self.model.to_json(), self.tables, self.summary, self._charts)


def fit(
    pipes: TableSource | None = None,
    breaks: TableSource | None = None,
    *,
    repairs: TableSource | None = None,
    rates: TableSource | None = None,
    start: int | None = None,
    until: int | None = None,
    horizon: int = FitOptions.horizon,
    method: str = FitOptions.method,
    covariates: Sequence[str] | None = None,
    crs: str | None = None,
    break_distance_m: float | None = None,
    **options: Any,
) -> Fit:
    """Fit break rates and repair times to a utility's own history, test them, and forecast.

    A table is a path or a DataFrame, with its headers and units as they were exported. A faulty row does not stop the
    fit: it is listed in the result's `data_quality`.

    Parameters
    ----------
    pipes : path or DataFrame, optional
        The inventory: each main's ID and length, and perhaps its diameter, material, year laid and type. It
        may be a GIS layer or a GeoDataFrame, whose lines give the lengths.
    breaks : path or DataFrame, optional
        The break log: each break's main or place, its date, and perhaps its repair hours, or a count of breaks for
        the row. Without `pipes`, only its repair times are fitted.
    repairs : path or DataFrame, optional
        A separate log of repair hours, with diameters or the mains' IDs.
    rates : path or DataFrame, optional
        A plain table of age and rate, to fit a curve to in place of `pipes` and `breaks`.
    start, until : int, optional
        The first and last year to fit on. By default, those of the log's whole years.
    horizon : int
        How many years to forecast after the last one fitted.
    method : str
        `cohort`, `exponential`, `weibull`, `gamma-poisson`, `regression` or `boosted`; or `auto`, for a blend of
        those that do best in the backtest.
    covariates : list of str, optional
        Headers of further columns of the inventory to try, such as soil or pressure. Each is kept only if it improves
        the backtest.
    crs : str, optional
        The mains' coordinate system, such as `EPSG:27700`, if their layer states none or the wrong one.
    break_distance_m : float, optional
        How far from its main a break may lie, where it is matched by place. By default 30 to 150, from the log.
    **options
        How to read the tables: `columns`, `units`, `keep`, `dates`, `decimal` and `encoding`.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        For any fault in the input, or if there is nothing to fit.

    See Also
    --------
    failure_models.fit_breaks, failure_models.fit_repairs : The same fits, from DataFrames in fixed units.

    Examples
    --------
    The data are made up, and far too few.

    >>> mains = pd.DataFrame({"Asset ID": ["A", "B"], "Length (km)": [0.4, 0.6]})
    >>> log = pd.DataFrame({"Asset ID": ["B", "A", "B"], "Break date": ["9 Jan 2016", "2 May 2018", "7 Dec 2020"]})
    >>> fit(mains, log).summary["breaks_per_km_per_year"]
    0.6
    """
    checked_options({"crs": crs, "break_distance_m": break_distance_m}, ["crs", "break_distance_m"])
    reader = Given(checked_options(options, list(settings_of(TableFormat)))).reader()
    history = fit_history(
        reader,
        pipes=pipes,
        breaks=breaks,
        repairs=repairs,
        rates=rates,
        start=start,
        until=until,
        horizon=horizon,
        method=method,
        covariates=covariates,
        crs=crs,
        break_distance_m=break_distance_m,
    )
    reader.finish()

    tables: dict[str, Any] = {"data_quality": history.data_quality, "break_matches": history.break_matches}
    charts: dict[str, pd.DataFrame] = {}
    if history.break_fit:
        tables["curves"] = history.break_fit.curves
        charts.update(history.break_fit.chart_data)
    if isinstance(history.break_fit, BreakFit):
        for name in ("forecast", "backtest", "survival", "weibull", "ageing", "covariates", "seasons"):
            tables[name] = getattr(history.break_fit, name)
    if history.repair_fit:
        tables["repair_times"] = history.repair_fit.summary
        charts.update(history.repair_fit.chart_data)
    implausible = list(_implausible(history))
    # A note on how a file was read is of no use to whoever has only the model.
    models = history.models([*(it for it in reader.warnings if it.severity != "note"), *implausible])
    notices = [*history.notices, *reader.warnings, *implausible]
    if pipes is None and breaks is not None:
        only_repairs = warning(
            "only_repairs_fitted",
            "With no inventory, only repair times were fitted. For break rates, give {fix}.",
            fix=option("pipes"),
        )
        notices.insert(0, only_repairs)
    summary = {**_summary(history, models), **summary_entries(notices), **provenance(reader.files)}
    return Fit(model=models, summary=summary, _charts=charts, _inputs=tuple(reader.files), **tables)


def _implausible(history: FittedHistory) -> Iterator[Notice]:
    """Warn first of all of an inventory or a break rate that is far outside what utilities see."""
    if isinstance(history.break_fit, BreakFit):
        yield from implausible_mains(history.break_fit.forecast, date.today().year)
        cause = phrase("that the log and the inventory cover the same mains")
        yield from break_rate(history.break_fit.summary["breaks_per_km_per_year"], cause)


def _summary(history: FittedHistory, models: FittedModels) -> dict[str, Any]:
    """Gather the figures of `summary.json`."""
    summary: dict[str, Any] = {
        "name": " and ".join(dict.fromkeys(history.sources.values())),
        "break_model": models.breaks.description if models.breaks else None,
        "repair_model": models.repairs.description if models.repairs else None,
    }
    if isinstance(history.break_fit, BreakFit):
        summary.update(history.break_fit.summary)
    if history.repair_fit:
        summary["repair_count"] = int(history.repair_fit.summary["repairs"].sum())
    keys = ["table", "file", "action", "reason", "code", "severity"]
    counts = history.data_quality.groupby(keys).size().rename("rows").reset_index()
    summary["data_quality"] = counts.sort_values(["table", "rows"], ascending=[True, False]).to_dict("records")
    return summary
