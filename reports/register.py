"""The files that an assessment writes."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from network import Network
from reports.folder import Writer
from reports.page import write_page
from reports.plain import table_files
from reports.risk_map import risk_map
from reports.workbook import write_workbook


def register_files(
    tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], network: Network
) -> dict[str, Writer]:
    return {
        "report.html": partial(_write_report, tables, summary, network),
        "register.xlsx": partial(write_workbook, summary, tables),
        **table_files(tables, summary),
    }


def _write_report(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], network: Network, path: Path) -> None:
    pipes, segments, critical = tables["pipes"], tables["segments"], tables["critical_customers"]
    pipes = pipes.sort_values("risk_m3_per_day", ascending=False, kind="stable")
    outages = tables["nodes"].set_index("node")[["outages_per_year", "outage_hours"]]
    cutting = critical[critical["outages_per_year"] > 0].groupby(["customer", "node"])["pipe"].agg(list)
    customers = critical[["customer", "node"]].drop_duplicates().join(outages, on="node")
    context = {
        **tables,
        "summary": summary,
        "worst_pipes": pipes[pipes["risk_m3_per_day"] > 0],
        "reinforcement": segments.dropna(subset="reinforcement_order").sort_values("reinforcement_order"),
        "customers": [
            {**it, "pipes": cutting.get((it["customer"], it["node"]), [])} for it in customers.to_dict("records")
        ],
        "map": risk_map(network, pipes, critical["node"].tolist()),
    }
    write_page("register.html", context, path)
