"""What is known of each asset, before any model is asked.

An asset is a length of main that breaks by itself. A pipe of the network is one asset, unless the pipe
table maps several to it.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from waterrisk.errors import InputError
from waterrisk.study.model import DAMAGES, Study

# A diameter outside this range is a placeholder, or in the wrong unit.
PLAUSIBLE_MM = (5, 6000)
RATES = ["breaks_per_year", "breaks_per_km_per_year"]
# Works leave their mark in the last seven: `is_new` is 1 for a main that has no history, `whole_m` is the length of
# the asset that a part was cut from, and `is_added` is 1 for a new link that carries only what its head loss allows.
_FACTS = ["diameter_mm", "material", "installed", "transmission", "repair_hours", "repair_sd_hours"]
_FACTS += [*DAMAGES, "capacity_m3_per_day", "hazen_williams_c"]
_FACTS += ["rate_factor", "repair_factor", "longest_repair_hours", "is_new", "resized_mm", "whole_m", "is_added"]


def inventory(study: Study) -> pd.DataFrame:
    """List the study's assets: the pipe table's rows, and one for each pipe that the table lacks.

    They are in the order of the network's pipes, and their blanks are filled in from those.

    `history_id` is the ID under which a fitted model may know the asset, or ''.
    """
    links, table = study.network.links, study.assets
    is_pipe = (links["kind"] == "pipe").to_numpy()
    if not is_pipe.any():
        raise InputError(f"{study.name}: the network has no pipes, so nothing in it can break.")
    ids = links.index[is_pipe]
    facts = {
        name: links[name].to_numpy()[is_pipe] if name in links else np.full(len(ids), np.nan)
        for name in ["length_m", *_FACTS, *RATES]
    }
    facts["material"] = facts["material"].astype(object)
    names = {name: ids.to_numpy(copy=True) for name in ("asset", "pipe", "history_id")}
    if table is None:
        return pd.DataFrame(facts | names, copy=False)
    pipes = pd.DataFrame(facts, index=ids, copy=False)
    own = pd.DataFrame(facts | names, copy=False)[~ids.isin(table["pipe"])].copy()
    # Where the table maps its own IDs to the network's, those of other pipes could match only by accident.
    if (table["asset"] != table["pipe"]).mean() > 0.5:
        own["history_id"] = ""
    assets = table.assign(history_id=table.get("history_id", table["asset"])).reindex(columns=own.columns)
    assets = _filled_in(assets.reset_index(drop=True), pipes)
    columns = {name: np.concatenate([assets[name], own[name]]) for name in own.columns}
    order = np.argsort(pipes.index.get_indexer(pd.Index(columns["pipe"])), kind="stable")
    return pd.DataFrame({name: values[order] for name, values in columns.items()}, copy=False)


def _filled_in(assets: pd.DataFrame, pipes: pd.DataFrame) -> pd.DataFrame:
    """Fill each asset's blanks from its pipe. A pipe's length and breaks are shared among its assets."""
    places = pipes.index.get_indexer(pd.Index(assets["pipe"]))
    whole = pipes.iloc[places].reset_index(drop=True)
    by_pipe = assets["length_m"].groupby(places)
    left = (whole["length_m"] - by_pipe.transform("sum")).clip(lower=0)
    assets["length_m"] = assets["length_m"].fillna(left / (by_pipe.transform("size") - by_pipe.transform("count")))
    by_pipe = assets["length_m"].groupby(places)
    whole["breaks_per_year"] *= (assets["length_m"] / by_pipe.transform("sum")).fillna(1 / by_pipe.transform("size"))
    unrated = assets[RATES].isna().all(axis=1)
    assets.loc[unrated, RATES] = whole.loc[unrated, RATES]
    for name in _FACTS:
        assets[name] = np.where(assets[name].isna(), whole[name], assets[name])
    return assets


def pipes_of_mains(study: Study, names: Sequence[str]) -> list[str]:
    """The names, with the ID of any main that a layer's valves or branches split replaced by those of its pipes."""
    if study.layers is None:
        return list(names)
    pipes = study.layers.pipes
    pipes = pipes[pipes["asset"].isin(names)]
    stretches = pipes["pipe"].groupby(pipes["asset"]).agg(list).to_dict()
    return [pipe for name in names for pipe in stretches.get(name, [name])]
