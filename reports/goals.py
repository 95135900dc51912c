"""What a ranking goes by under each objective: its columns, and the words for them."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class Goal(NamedTuple):
    """One objective, as a ranking shows it.

    Attributes
    ----------
    column, title
        The column by which works are ordered, and what to call it.
    yearly_column
        What each work saves in the study's year.
    for_money_column
        What each work gains for its cost.
    total, total_title
        The figure of the summary that `yearly_column` is a saving of, and what to call it.
    ranked_by
        Words to follow "ranked by".
    """

    column: str
    title: str
    yearly_column: str
    for_money_column: str
    total: str
    total_title: str
    ranked_by: str

    def best_for_money(self, ranking: "pd.DataFrame") -> str | None:
        """The work that gains most for its cost, if any with a known cost gains at all."""
        gains = ranking[self.for_money_column]
        return str(ranking["scenario"].iloc[gains.argmax()]) if gains.max() > 0 else None


GOALS = {
    "water": Goal(
        column="reduction_m3_per_day",
        title="Removes, m³/day",
        yearly_column="reduction_m3_per_day",
        for_money_column="reduction_per_million",
        total="risk_m3_per_day",
        total_title="Risk, m³/day",
        ranked_by="the risk that they remove",
    ),
    "customers": Goal(
        column="supply_minutes_saved",
        title="Minutes saved per customer and year",
        yearly_column="supply_minutes_saved",
        for_money_column="supply_minutes_per_million",
        total="minutes_of_supply_lost",
        total_title="Minutes lost per customer and year",
        ranked_by="the time without water that they save customers",
    ),
    "money": Goal(
        column="net_present_value",
        title="Net present value",
        yearly_column="cost_saved_per_year",
        for_money_column="benefit_cost_ratio",
        total="risk_cost_per_year",
        total_title="Risk, in money a year",
        ranked_by="net present value",
    ),
    "breaks": Goal(
        column="breaks_saved_per_year",
        title="Breaks saved a year",
        yearly_column="breaks_saved_per_year",
        for_money_column="breaks_saved_per_million",
        total="breaks_per_year",
        total_title="Breaks a year",
        ranked_by="the breaks that they save",
    ),
}
