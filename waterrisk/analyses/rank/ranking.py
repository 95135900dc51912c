"""Ranks works by the risk that they remove."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from riskbase.wording import counted, listed
from waterrisk.analyses.rank.assumptions import closing_entries
from waterrisk.analyses.rank.comparison import MOST_STEPS, compare_replacements, compare_scenarios
from waterrisk.analyses.rank.proposals import propose as proposals_for
from waterrisk.analyses.result import write_results
from waterrisk.errors import InputError
from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.risk.model import starting_model
from waterrisk.risk.uncertainty import draws_of, interval
from waterrisk.scenarios import Scenario
from waterrisk.study.model import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_PROPOSALS = 3
_TABLES = ("ranking", "proposals", "by_zone", "by_year")


@dataclass(frozen=True, eq=False, kw_only=True)
class Ranking:
    """Each table has the columns of the CSV file of its name; `summary` is `summary.json`."""

    study: Study = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    proposals: pd.DataFrame = field(repr=False)
    by_zone: pd.DataFrame = field(repr=False)
    by_year: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"<Ranking of {counted(len(self.ranking), 'work')} in {self.study.name}>"

    def plot(self) -> Figure:
        """The risk that is left after each step."""
        from reports.charts.works import steps_chart

        return steps_chart(self.ranking, self.summary["risk_m3_per_day"])

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the report, the CSV files and the summary: all of them, or none.

        Raises `InputError` if that would replace an input, and `OSError` if a file cannot be written.
        """
        from reports.works import ranking_files

        write_results(
            folder, ranking_files({name: getattr(self, name) for name in _TABLES}, self.summary), self.study.files
        )


def rank(
    source: StudySource | Study,
    scenarios: Sequence[Scenario] | None = None,
    *,
    propose: int = DEFAULT_PROPOSALS,
    **options: Unpack[Options],
) -> Ranking:
    """Rank the scenarios, or else the study's, or if there are none, the replacement of each pipe.

    It also proposes up to `propose` mains to duplicate and as many new links. The source and the options are
    those of `assess`. Raises `InputError` for any fault in the input.

    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = rank(waterrisk.copy_example("w-district", folder), [], replacement_factor=0)
    >>> result.ranking["scenario"].head(3).tolist()
    ['replace WD4', 'replace WD3', 'replace WD1']
    """
    study = with_scenarios(as_study(source, options), scenarios, propose)
    base = starting_model(study)
    draws = draws_of(base.cut_sets)
    if study.scenarios:
        compared = compare_scenarios(base, study.scenarios, draws, in_steps=True)
    else:
        compared = compare_replacements(base, draws)
    proposed, warnings = proposals_for(base, propose)
    offered = compare_scenarios(base, proposed, draws, in_steps=False)
    ranking = compared.table(base.risk)
    proposals = offered.table(base.risk).query("reduction_m3_per_day > 0")
    proposals = proposals.drop(
        columns=[it for it in proposals if str(it).startswith(("step", "cumulative", "top_ten"))]
    )
    if len(unpriced := ranking["scenario"][ranking["cost"].isna()]):
        warnings.append(unpriced_warning(unpriced.tolist()))
    if len(study.scenarios) > MOST_STEPS:
        warnings.append(f"Scenarios are ranked again after each of the first {MOST_STEPS} steps only.")
    years = range(study.year, study.year + study.economics.appraisal_years)
    by_year = pd.DataFrame({"year": years, "risk_m3_per_day": [base.risk_in(year) for year in years]})
    summary: dict[str, Any] = {"name": study.name, "year": study.year, "risk_m3_per_day": base.risk}
    if study.hydraulics:
        summary["pressure_risk_m3_per_day"] = base.pressure_risk
    if draws:
        low, high = interval([base.risk_form.total(rates) for rates in draws.rates(base.cut_sets)], base.risk)
        summary.update(risk_low_m3_per_day=float(low), risk_high_m3_per_day=float(high))
    summary.update(encos=base.encos, customer_minutes_lost=base.minutes_form.total(base.rates))
    return Ranking(
        study=study,
        summary={**summary, **closing_entries(base, warnings, is_drawn=bool(draws))},
        ranking=ranking,
        proposals=proposals,
        by_zone=pd.concat([compared.by_zone, offered.by_zone][: 1 + bool(len(offered.by_zone))]).drop_duplicates(
            ["scenario", "zone"], ignore_index=True
        ),
        by_year=by_year,
    )


def with_scenarios(study: Study, scenarios: Sequence[Scenario] | None, propose: int) -> Study:
    if propose < 0:
        raise InputError(f"the number of proposals is {propose}. Give zero or more.")
    study = study if scenarios is None else replace(study, scenarios=tuple(scenarios))
    names = pd.Series([scenario.name for scenario in study.scenarios])
    if names.duplicated().any():
        raise InputError(f"two scenarios are named '{names[names.duplicated()].iloc[0]}'. Rename one.")
    return study


def unpriced_warning(names: list[str]) -> str:
    return (
        f"The cost is not known for {counted(len(names), 'work')}: {listed(names)}. Give the pipes a length and a "
        "diameter, the work its price under [costs], or the scenario a cost of its own."
    )
