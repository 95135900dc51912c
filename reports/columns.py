"""The heading, unit and number format of each column and figure, for people to read."""

from collections.abc import Container
from typing import NamedTuple


class Heading(NamedTuple):
    """What a column or figure is called, and how its numbers are shown."""

    title: str
    unit: str = ""
    excel_format: str = "General"

    def __str__(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


_SHARE = "0.0%"
_WHOLE, _TENTHS, _SMALL = "#,##0", "#,##0.0", "[=0]0;[<0.0001]0.0E+00;#,##0.0000"

_HEADINGS = {
    "length_m": Heading("Length", "m", _WHOLE),
    "asset": Heading("Asset ID"),
    "supplied_length_share": Heading("Length that a source reaches", "", _SHARE),
    "supplied_customer_share": Heading("Customers that a source reaches", "", _SHARE),
    "diameter_mm": Heading("Diameter", "mm", _WHOLE),
    "installed": Heading("Year laid", "", "0"),
    "pipe_count": Heading("Pipes", "", _WHOLE),
    "segment_count": Heading("Segments", "", _WHOLE),
    "cut_set_segment_count": Heading("Cut-set segments", "", _WHOLE),
    "breaks_per_year": Heading("Breaks", "a year", _SMALL),
    "breaks_saved_per_year": Heading("Breaks saved", "a year", _SMALL),
    "breaks_saved_per_million": Heading("For each million", "breaks a year", _SMALL),
    "do_nothing_breaks_per_year": Heading("Doing nothing", "breaks a year", _SMALL),
    "baseline_breaks_per_year": Heading("By rule of thumb", "breaks a year", _SMALL),
    "stops": Heading("In the tree of"),
    "event_probability": Heading("Probability", "", _SMALL),
    "failures_per_year": Heading("Failures", "a year", _SMALL),
    "supply_cuts_per_year": Heading("Failures that cut supply", "a year", _SMALL),
    "repair_hours": Heading("Repair", "h", _TENTHS),
    "storage_hours": Heading("Storage lasts", "h", _TENTHS),
    "demand_m3_per_day": Heading("Demand", "m³/day", _TENTHS),
    "demand_lost_m3_per_day": Heading("Demand lost", "m³/day", _TENTHS),
    "unsupplied_demand_m3_per_day": Heading("Demand with no supply", "m³/day", _TENTHS),
    "unintended_isolation_m3_per_day": Heading("Unintended isolation", "m³/day", _TENTHS),
    "customers": Heading("Customers", "", _WHOLE),
    "customers_out": Heading("Customers out", "", _WHOLE),
    "customers_at_stake": Heading("Customers at stake", "", _WHOLE),
    "cut_chance": Heading("Failures that cut supply", "share", _SHARE),
    "risk_m3_per_day": Heading("Risk", "m³/day", _SMALL),
    "risk_from_pairs_m3_per_day": Heading("Risk from failures at once", "m³/day", _SMALL),
    "reliability": Heading("Reliability", "one year", "0.0000"),
    "system_reliability": Heading("System reliability", "one year", _SMALL),
    "is_cut_set": Heading("Cut set"),
    "encos": Heading("ENCOS", "customers", _TENTHS),
    "outages_per_year": Heading("Outages", "a year", _SMALL),
    "outages_per_customer_per_year": Heading("Outages per customer", "a year", _SMALL),
    "outage_hours": Heading("Outage length", "h", _TENTHS),
    "customer_minutes_lost": Heading("Minutes lost per customer", "a year", _TENTHS),
    "customer_minutes_lost_over_3h": Heading("Minutes lost per customer in outages of over 3 h", "a year", _TENTHS),
    "breaks_per_100_km_per_year": Heading("Breaks per 100 km", "a year", _TENTHS),
    "calibration_rate_factor": Heading("Calibration of rates"),
    "calibration_duration_factor": Heading("Calibration of time out"),
    "use_per_connection_litres_per_day": Heading("Use per connection"),
    "risk_before_m3_per_day": Heading("Risk before", "m³/day", _SMALL),
    "risk_now_m3_per_day": Heading("Risk now", "m³/day", _SMALL),
    "cut_set_order": Heading("Cut-set order"),
    "risk_low_m3_per_day": Heading("Risk, low", "95%", _SMALL),
    "risk_high_m3_per_day": Heading("Risk, high", "95%", _SMALL),
    "pressure_risk_m3_per_day": Heading("Pressure risk", "m³/day", _SMALL),
    "shortfall_risk_m3_per_day": Heading("Shortfall risk", "m³/day", _SMALL),
    "shortfall_reduction_m3_per_day": Heading("Of it, shortfall", "m³/day", _SMALL),
    "backup_demand_m3_per_day": Heading("Demand on its back-up", "m³/day", _WHOLE),
    "backup_carried_m3_per_day": Heading("Its back-up carries", "m³/day", _WHOLE),
    "backup_velocity_m_per_s": Heading("Back-up too thin", "m/s needed", _TENTHS),
    "total_risk_m3_per_day": Heading("Total risk", "m³/day", _SMALL),
    "pressure_reduction_m3_per_day": Heading("Of it, pressure", "m³/day", _SMALL),
    "customers_under_pressure": Heading("Customers under pressure", "", _WHOLE),
    "required_pressure_m": Heading("Required pressure", "m"),
    "minimum_pressure_m": Heading("Minimum pressure", "m"),
    "at": Heading("Snapshot"),
    "risk_standard_error_m3_per_day": Heading("Standard error of the risk", "m³/day", _SMALL),
    "valve_count": Heading("Valves", "", _WHOLE),
    "valve_reliability": Heading("Valve reliability", "", _SHARE),
    "customers_per_break": Heading("Customers out", "per break"),
    "customers_saved_per_break": Heading("Customers saved", "per break"),
    "customers_saved_standard_error": Heading("Standard error"),
    "demand_saved_per_break_m3_per_day": Heading("Demand saved", "m³/day per break"),
    "share_saved": Heading("Share of the loss", "", _SHARE),
    "customers_difference": Heading("Difference", "from the first"),
    "customers_difference_low": Heading("Low", "95%"),
    "customers_difference_high": Heading("High", "95%"),
    "undelivered_m3_per_break": Heading("Undelivered", "m³ per break", _TENTHS),
    "likelihood": Heading("Likelihood", "1 to 5"),
    "consequence": Heading("Consequence", "1 to 5"),
    "use_per_head_litres_per_day": Heading("Use per head"),
    "crs": Heading("Coordinates"),
    "adf": Heading("ADF", "", "0.0000"),
    "rdmm": Heading("RDMM", "", "0.0000"),
    "customers_isolated": Heading("Customers cut off", "", _WHOLE),
    "customers_short": Heading("Customers short of water", "", _WHOLE),
    "period_adf": Heading("ADF", "over the repair", "0.0000"),
    "undelivered_m3": Heading("Undelivered", "m³ over the repair"),
    "sizes_mm": Heading("Sizes"),
    "diameter_before_mm": Heading("Diameter now", "mm", _WHOLE),
    "diameter_after_mm": Heading("New diameter", "mm", _WHOLE),
    "supply_cuts_before_per_year": Heading("Supply cuts now", "a year"),
    "supply_cuts_after_per_year": Heading("Supply cuts after", "a year"),
    "scenario": Heading("Work"),
    "beyond_valves_m3_per_day": Heading("Beyond its valves", "m³/day", _SMALL),
    "cost": Heading("Cost", "", _WHOLE),
    "reduction_m3_per_day": Heading("Risk removed", "m³/day", _SMALL),
    "reduction_low_m3_per_day": Heading("Low", "95%", _SMALL),
    "reduction_high_m3_per_day": Heading("High", "95%", _SMALL),
    "top_ten_share": Heading("In the top ten", "of draws", _SHARE),
    "reduction_per_million": Heading("For each million", "m³/day", _SMALL),
    "encos_reduction": Heading("ENCOS falls", "customers"),
    "customer_minutes_saved": Heading("Minutes saved", "per customer and year"),
    "present_value": Heading("Benefits", "present value", _WHOLE),
    "life_left_value": Heading("Life left", "present value", _WHOLE),
    "net_present_value": Heading("Net benefit", "present value", _WHOLE),
    "cost_saved_per_year": Heading("Saves", "money a year", _WHOLE),
    "supply_minutes_saved": Heading("Supply saved", "minutes per customer and year"),
    "supply_minutes_per_million": Heading("For each million", "minutes"),
    "risk_cost_per_year": Heading("Risk in money", "a year", _WHOLE),
    "repair_cost_per_year": Heading("Repairs", "money a year", _WHOLE),
    "damage_cost_per_year": Heading("Damage", "money a year", _WHOLE),
    "outage_cost_per_year": Heading("Outage cost", "money a year", _WHOLE),
    "cost_per_break": Heading("Cost of a break", "", _WHOLE),
    "benefit_cost_ratio": Heading("Benefit ÷ cost", "", "0.00"),
    "present_cost": Heading("Cost", "present value", _WHOLE),
    "unspent": Heading("Unspent", "", _WHOLE),
    "reason": Heading("Why it was chosen"),
    "job": Heading("Cost of a site"),
    "least_project": Heading("Smallest project"),
    "minutes_of_supply_lost": Heading("Without water", "minutes per customer and year", _TENTHS),
    "net_benefit": Heading("Benefit less cost", "present value", _WHOLE),
    "do_nothing_m3_per_day": Heading("Doing nothing", "m³/day"),
    "baseline_m3_per_day": Heading("By rule of thumb", "m³/day"),
    "new_main_cost_per_year": Heading("A new main costs", "a year", _WHOLE),
    "economic_year": Heading("Economic year", "", "0"),
    "economic_year_low": Heading("Earliest", "95%", "0"),
    "economic_year_high": Heading("Latest", "95%", "0"),
    "economic_km": Heading("Reaching their economic year", "km", _TENTHS),
    "economic_cost": Heading("Their cost", "", _WHOLE),
    "expected_breaks_low": Heading("Low", "95%"),
    "expected_breaks_high": Heading("High", "95%"),
    "chance_of_break": Heading("Chance of a break", "", _SHARE),
    **{f"caught_in_top_{share}": Heading("Breaks caught", f"in {share}% of length", _SHARE) for share in (5, 10, 20)},
    "predicted_over_observed": Heading("Predicted ÷ observed"),
    "weight": Heading("Weight", "in the model", _SHARE),
    "length_km": Heading("Length", "km", _TENTHS),
    "ageing_per_year": Heading("Ageing in the log", "a year", _SHARE),
    "ageing_low": Heading("Low", "95%", _SHARE),
    "ageing_high": Heading("High", "95%", _SHARE),
    "forecast_growth_per_year": Heading("Model's growth", "a year, next 20", _SHARE),
    "forecast_per_km_per_year": Heading("Today's mains", "breaks per km and year"),
    "new_main_per_km_per_year": Heading("A new main", "breaks per km and year"),
    "km_years": Heading("km-years", "", _WHOLE),
    "aic": Heading("AIC"),
    "mse": Heading("MSE"),
    "low": Heading("Low", "95%"),
    "high": Heading("High", "95%"),
    "mean_hours": Heading("Mean", "h"),
    "mean_hours_low": Heading("Low", "95%"),
    "mean_hours_high": Heading("High", "95%"),
    "sd_hours": Heading("Standard deviation", "h"),
    "standard_error_m3_per_day": Heading("Standard error", "m³/day", _SMALL),
    "register_risk_m3_per_day": Heading("By the register", "m³/day", _SMALL),
    "simulated_risk_m3_per_day": Heading("Risk, by a short simulation", "m³/day", _SMALL),
    "risk_not_simulated_m3_per_day": Heading("Risk from lost pressure, beside that simulation", "m³/day", _SMALL),
    "simulated_standard_error_m3_per_day": Heading("Standard error of that simulation", "m³/day", _SMALL),
    "customers_cut_off_per_year": Heading("Customers cut off", "a year"),
    "customers_short_per_year": Heading("Customers short", "a year"),
    "share_of_risk": Heading("Share of the risk", "", _SHARE),
    "median_hours": Heading("Median", "h"),
}
# Why the water of each kind of risk goes undelivered.
RISK_CAUSES = {
    "risk_m3_per_day": "customers being cut off",
    "pressure_risk_m3_per_day": "lack of pressure",
    "shortfall_risk_m3_per_day": "a supply that is too small for what is left to it",
}
MONEY_RISK = "risk_cost_per_year"
# Only the register of a study with no supply has this column.
BREAK_RATE = "breaks_per_100_km_per_year"
# What each part of the risk in money pays for.
COST_PARTS = {
    "repair_cost_per_year": "repairs",
    "damage_cost_per_year": "damage to others",
    "outage_cost_per_year": "outages",
}


def leading_column(pipes: Container[str]) -> str:
    """The column of risk that a register goes by, from those of its pipes: money, if their bands go by that.

    With neither a supply nor a price, it is their breaks.
    """
    if "cost_per_break" in pipes:
        return MONEY_RISK
    return "breaks_per_year" if BREAK_RATE in pipes else whole_risk_column(pipes)


def whole_risk_column(columns: Container[str]) -> str:
    """The column of the total risk: with any pressure risk and shortfall risk, where those were counted."""
    return "total_risk_m3_per_day" if "total_risk_m3_per_day" in columns else "risk_m3_per_day"


def risk_columns(columns: Container[str]) -> list[str]:
    """The column of each kind of risk that was counted, and then that of their total if there are several."""
    return [name for name in (*RISK_CAUSES, "total_risk_m3_per_day") if name in columns]


def heading(column: str) -> Heading:
    """The heading of a column, figure or sheet. One that is not listed here is its name in words."""
    return _HEADINGS.get(column) or Heading(column.replace("_", " ").capitalize())
