"""The least risk that the study's scenarios reach at each budget, among the sets that a quick search tries."""

import pandas as pd

from waterrisk.risk.model import RiskModel

_MOST_STEPS = 8


def frontier(base: RiskModel, ranking: pd.DataFrame) -> pd.DataFrame:
    """Each `cost` at which the risk falls, with its `works`. `ranking` has each scenario's cost and risk alone.

    It takes the best for the money, tries each other scenario with that, and so on.
    """
    scenarios = {scenario.name: scenario for scenario in base.study.scenarios}
    useful = ranking[(ranking["reduction_m3_per_day"] > 0) & ranking["cost"].notna()]
    costs = dict(zip(useful["scenario"], useful["cost"], strict=True))
    risks = dict(zip(useful["scenario"], useful["risk_m3_per_day"], strict=True))
    tried, current, chosen = [(0.0, base.risk, "do nothing")], base, list[str]()
    while risks:
        spent, before = sum(costs[name] for name in chosen), current.risk
        tried += [(spent + costs[name], risk, " + ".join([*chosen, name])) for name, risk in risks.items()]
        chosen.append(max(risks, key=lambda name: (before - risks[name]) / max(costs[name], 1e-9)))
        del risks[chosen[-1]]
        if len(chosen) == _MOST_STEPS or not risks:
            break
        current = current.of(scenarios[chosen[-1]].apply(current.study))
        risks = {name: current.of(scenarios[name].apply(current.study)).risk for name in risks}
    table = pd.DataFrame(tried, columns=["cost", "risk_m3_per_day", "works"]).sort_values(["cost", "risk_m3_per_day"])
    least_so_far = table["risk_m3_per_day"].cummin().shift(fill_value=float("inf"))
    return table[table["risk_m3_per_day"] < least_so_far - 1e-3 * base.risk].reset_index(drop=True)
