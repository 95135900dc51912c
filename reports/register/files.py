"""The files that an assessment writes."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import orjson
import pandas as pd
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from faulttree.drawing.svg import draw
from network import Network
from reports.columns import COST_PARTS, RISK_CAUSES, leading_column, whole_risk_column
from reports.folder import Portable, Writer
from reports.goals import GOALS
from reports.numbers import reach_text
from reports.page import write_page
from reports.plain import table_files
from reports.register.choice import GEOPACKAGE, WORKBOOK
from reports.register.content import (
    BAND_COLOURS,
    Extras,
    Features,
    Losses,
    Notes,
    ShutOffs,
    ZoneTree,
    link_rows,
    whole_risk,
)
from reports.register.excerpt import excerpt
from reports.register.geojson import write_pipes, write_valves
from reports.register.mains_page import write_mains_page
from reports.register.page_data import page_data, shown_columns
from reports.register.risk_map import risk_map
from reports.register.workbook import write_workbook

_MOST_TREE_PAGES = 1
# A page with more links than this takes over 3 s to open on a slow machine.
_MOST_LINKS, _FEWEST_LINKS, _MOST_BYTES = 60_000, 1000, 25_000_000
_MOST_CUSTOMERS, _MOST_WORST = 1000, 100
_LEAST_LINKS_TO_SHARE = 40_000  # with fewer, a second process takes longer to start than it saves


def register_files(
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    network: Network,
    chosen: Collection[str],
    extras: Callable[[], Extras],
    shut_offs: Callable[[], ShutOffs],
    losses: Callable[[], Losses],
    notes: Notes | None,
    features: Features | None,
) -> dict[str, Writer]:
    """What writes each `chosen` file of a register, by its name.

    `extras`, `shut_offs` and `losses` are called only for a file that needs them. Without `notes` there is no
    workbook, and without `features` no GeoPackage.
    """
    crs = features.crs if features else summary["assumptions"]["crs"]["value"]
    by_main = features is not None and features.mains is not None
    files: dict[str, Writer] = {
        "report.html": lambda path: _write_report(tables, summary, network, extras(), by_main, path),
        "valves.geojson": lambda path: write_valves(network, shut_offs(), crs, path),
        **table_files(tables, summary),
        "pipes.geojson": partial(write_pipes, network, tables["pipes"], crs),
    }
    if summary["risk_m3_per_day"] is None:
        files["report.html"] = lambda path: write_mains_page(tables, summary, network, extras().works, path)
    if len(network.links) >= _LEAST_LINKS_TO_SHARE:
        files |= {
            name: Portable(write) for name, write in files.items() if name.startswith(("pipes.", "assets.", "nodes."))
        }
    if notes:
        files[WORKBOOK] = partial(write_workbook, summary, tables, notes)
    if features and GEOPACKAGE in chosen:
        from reports.register.layers import write_layers

        files[GEOPACKAGE] = partial(write_layers, tables, network, shut_offs(), losses(), features)
    copies = {name: partial(Path.write_bytes, data=data) for name, data in notes.kept.items()} if notes else {}
    return {**{name: write for name, write in files.items() if name in chosen}, **copies}


def _write_report(
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    network: Network,
    extras: Extras,
    by_main: bool,
    path: Path,
) -> None:
    """Write `report.html`, with as much of the network as keeps the page quick to open.

    With `by_main`, the headline and the map's numbers go by the user's whole mains, and not by their stretches.
    """
    pipes, segments, critical = tables["pipes"], tables["segments"], tables["critical_customers"]
    nodes, has_critical = tables["nodes"], network.nodes.index.isin(critical["node"])
    outages = nodes[nodes["node"].isin(critical["node"])].set_index("node")[["outages_per_year", "outage_hours"]].copy()
    outages["minutes"] = pd.Series(extras.supply.losses.minutes[has_critical], network.nodes.index[has_critical])
    pipes_that_cut_off = critical[critical["outages_per_year"] > 0].groupby(["customer", "node"])["pipe"].agg(list)
    customers = critical[["customer", "node"]].drop_duplicates().join(outages, on="node")
    ranked = tables["assets"] if by_main else pipes
    worst = ranked.head(int((whole_risk(ranked) > 0).sum()))
    worst = worst if by_main else worst.head(_MOST_WORST).assign(asset=lambda it: it["pipe"])
    critical_nodes, worst_pipes = customers["node"].tolist(), worst.set_index("asset")["pipe"]
    context: dict[str, Any] = {
        **tables,
        "summary": summary,
        "whole": whole_risk_column(pipes),
        "causes": {name: words for name, words in RISK_CAUSES.items() if summary.get(name)},
        "leading": leading_column(pipes),
        "cost_parts": {words: summary[name] for name, words in COST_PARTS.items() if summary.get(name)},
        "goal": GOALS[summary["objective"]],
        "worst": worst,
        "noun": "main" if by_main else "pipe",
        "reach": reach_text(summary),
        "reinforcement": segments.dropna(subset="reinforcement_order").sort_values("reinforcement_order"),
        "customers": [
            {**it, "pipes": pipes_that_cut_off.get((it["customer"], it["node"]), [])}
            for it in customers.head(_MOST_CUSTOMERS).to_dict("records")
        ],
        "customer_count": len(customers),
        "bands": pd.Series(whole_risk(pipes)).groupby(pipes["risk_band"].to_numpy()).agg(["size", "sum"]),
        "band_colours": BAND_COLOURS,
        "columns": shown_columns(pipes),
        "causes_left_out": extras.supply.causes.left_out,
        "trees": [_drawn(tree) for tree in extras.trees],
        "works": extras.works,
    }
    if extras.works and len(extras.works.frontier) > 1:
        from reports.charts.works import frontier_chart

        context["budget_chart"] = frontier_chart(extras.works.frontier, context["goal"])
    links, most = link_rows(network, pipes), _MOST_LINKS
    while True:  # long IDs, or many valves or causes to a pipe, can make even an excerpt too large
        part = excerpt(network, links, critical_nodes, extras.supply, most)
        drawn = risk_map(network, pipes, links, summary, critical_nodes, extras, worst_pipes, part)
        data = page_data(network, tables, drawn, extras.shut_offs, extras.supply, part)
        write_page("register.html", {**context, "part": part, "map": drawn, "data": _in_script(data)}, path)
        most = min(most, len(network.links)) // 2
        if path.stat().st_size <= _MOST_BYTES or most < _FEWEST_LINKS:
            break


def _in_script(data: dict[str, Any]) -> Markup:
    """JSON that is safe within a script element. A named tuple becomes a list."""
    return htmlsafe_json_dumps(data, lambda it: orjson.dumps(it, list, orjson.OPT_SERIALIZE_NUMPY).decode())


def _drawn(tree: ZoneTree) -> dict[str, Any]:
    """A zone's tree as the page needs it, with each segment as one box."""
    svg = Markup(draw(tree.tree, _MOST_TREE_PAGES, tree.segments))
    return {**tree._asdict(), "shown": len(tree.segments), "svg": svg}
