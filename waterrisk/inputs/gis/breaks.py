"""Puts the breaks of a log on their mains by place, and accounts for those that find none.

The weighing of mains is in `network.geometry.matching`. This module gives it the mains of a layer or of a model.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from failure_models.classes import UNKNOWN_MATERIAL, material_codes
from failure_models.fitting.data_quality import Action, DataQuality
from network.arrays import Flags
from network.geometry.matching import Matches, match_breaks
from riskbase.options import option
from riskbase.wording import counted, routine
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.break_records import note_faults
from waterrisk.inputs.covariates import read_covariates
from waterrisk.inputs.gis.completion import with_pipe_table
from waterrisk.inputs.gis.facts import sizes_mm
from waterrisk.inputs.gis.features import Objects, is_chosen
from waterrisk.inputs.gis.mains import read_mains
from waterrisk.inputs.pipe_table import materials
from waterrisk.study.inventory import inventory
from waterrisk.study.model import Study
from waterrisk.tables.projection import Projection
from waterrisk.tables.reader import Reader, TableSource
from waterrisk.tables.table import Table

# The records of several layers need distinct row numbers. Those of each further layer start this much higher.
ROWS_PER_LAYER = 10**9
_FACTS = ["length_m", "diameter_mm", "material", "transmission", "installed"]
_FAR_FROM_ID_M = 150
_BY_ID, _BY_PLACE = "ID", "place"
# For each outcome of matching that is not plain: what is done, its reason in `data_quality`, and its words in the
# warning. The fit itself leaves out a break that is older than its main, as it does where the log names the main.
_OUTCOMES: dict[str, tuple[Action | None, str, str]] = {
    "doubtful": ("kept", "it was put on the likeliest main, but another is nearly as likely", "between two mains"),
    "differs": ("kept", "it was put on a main of another diameter or material", "of another size or material"),
    "older": (None, "", "older than the main there"),
    "far": ("left out", "it is too far from any main", "over {reach_m:.0f} m from any main"),
    "unlike": ("left out", "no main near it has its diameter and material", "unlike every main near by"),
    "no place": ("left out", "it has no place, and names no main", "with no place"),
}


@dataclass(frozen=True, eq=False)
class MappedMains:
    """An inventory whose mains are drawn.

    Attributes
    ----------
    records
        As `failure_models.fitting.cleaning` describes them.
    lines
        The line of each record in metres, or None.
    to_metres
        Brings the geometry of a log into the same metres.
    sources
        The name of each layer.
    shared_ids
        The IDs that several mains have, and that so do not say which one broke.
    """

    records: pd.DataFrame
    lines: Objects
    to_metres: Callable[[Table], Objects]
    sources: tuple[str, ...]
    shared_ids: frozenset[str] = frozenset()


def mains_of_layers(
    reader: Reader,
    sources: TableSource | Sequence[TableSource],
    crs: str | None,
    quality: DataQuality,
    pipe_table: TableSource | None = None,
) -> MappedMains:
    """Read the live mains of one or several layers, and any table that says more of them.

    What is wrong with the layers' rows is recorded in `quality`.
    """
    mains = read_mains(reader, sources, crs)
    facts = mains.facts if pipe_table is None else with_pipe_table(mains, reader, pipe_table).facts
    layer_numbers = np.repeat(np.arange(len(mains.tables)), [len(table) for table in mains.tables])
    days = np.concatenate([_months_and_days(table) for table in mains.tables])
    days[facts["installed"] != mains.facts["installed"]] = 0
    records = facts[_FACTS].assign(pipe=facts["asset"], installed_month=days[:, 0], installed_day=days[:, 1])
    records = records.assign(length_m=facts["length_m"].where(facts["length_m"] > 0)).set_axis(facts["row"].to_numpy())
    further = pd.concat([read_covariates(table) for table in mains.tables])
    records = records.assign(**{name: further[name].to_numpy() for name in further.columns})
    for number, table in enumerate(mains.tables):
        kept = table.cells.index
        faults = [it._replace(rows=it.rows[it.rows.isin(kept)]) for it in table.faults or []]
        own = records[layer_numbers == number]
        note_faults("pipes", replace(table, faults=faults), own, quality, first_row=number * ROWS_PER_LAYER)
    return MappedMains(
        records.set_axis(records.index + layer_numbers * ROWS_PER_LAYER),
        mains.geometry,
        mains.projection.to_metres,
        tuple(table.source for table in mains.tables),
        frozenset(facts["stated_id"][facts["stated_id"].duplicated()]),
    )


def _months_and_days(table: Table) -> Objects:
    """When in its year each main was laid. It is 0 where that is not known, or where only the year is plain."""
    try:
        return table.days("installed")[["month", "day"]].to_numpy()
    except InputError:
        return np.zeros((len(table), 2))


def mains_of_model(study: Study) -> MappedMains:
    """The study's assets, each drawn as its pipe. With no coordinate system, the log must share the model's."""
    network, assets = study.network, inventory(study)
    places = network.nodes[["x", "y"]].dropna()
    xy = dict(zip(places.index, map(tuple, places.to_numpy()), strict=True))
    links = network.links.loc[assets["pipe"]]
    lines = np.full(len(links), None, dtype=object)
    for row, (name, start, end) in enumerate(zip(links.index, links["start"], links["end"], strict=True)):
        if start in xy and end in xy:
            lines[row] = shapely.LineString([xy[start], *network.bends.get(name, ()), xy[end]])
    if not (drawn := shapely.length(lines) > 0).any():
        raise InputError(
            f"{study.name}: the break log names no mains, and the network has no coordinates by which to find them. "
            f"Give the mains as a layer with {option('pipes')}, or name the log's column of IDs with "
            f"{option('columns', {'breaks.pipe': 'HEADER'})}."
        )
    records = assets[_FACTS].assign(pipe=assets["history_id"], installed_month=0, installed_day=0)
    records = records.astype({name: float for name in _FACTS if name != "material"}).set_axis(assets.index + 1)
    if study.crs:
        import geopandas

        layer = geopandas.GeoDataFrame({"pipe": links.index}, geometry=lines, crs=study.crs)
        table = Reader().table(layer, layouts.MAINS)
        projection = Projection.for_layer(table, study.crs)
        return MappedMains(records, projection.to_metres(table), projection.to_metres, (study.name,))

    # A model does not say in which unit it is drawn, but its lengths do.
    ratios = (links["length_m"][drawn] / shapely.length(lines[drawn])).dropna()
    metres_per_unit = float(ratios.median()) if len(ratios) else 1.0

    def scaled(geometry: Objects) -> Objects:
        return np.asarray(shapely.transform(geometry, lambda points: points * metres_per_unit))

    def to_metres(log: Table) -> Objects:
        assert log.geometry is not None
        return scaled(log.geometry.to_numpy())

    return MappedMains(records, scaled(lines), to_metres, (study.name,))


def place_breaks(
    log: pd.DataFrame, table: Table, mains: MappedMains, reader: Reader, quality: DataQuality, reach_m: float | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a main to each of a log's records that names none of the inventory. `table` is the log as it was read.

    Gives the records, and a table of where each break went. What is doubtful is recorded in `quality`, and counted in
    its warnings. Raises `InputError` if no break finds a main.
    """
    ids = mains.records["pipe"].to_numpy()
    own = log["pipe"].map({name: row for row, name in enumerate(ids) if name}).fillna(-1).to_numpy(dtype=np.intp)
    try:
        points = mains.to_metres(table)[table.cells.index.get_indexer(log.index)]
    except InputError as error:
        if not (own >= 0).any():
            raise
        quality.warnings.append(f"{error} Until then, breaks go by their IDs alone.")
        return log, pd.DataFrame()
    matches = match_breaks(_described_breaks(log, table, reader).assign(geometry=points), _described(mains), reach_m)
    found = matches.breaks.set_axis(log.index)
    is_near = (found["main"] >= 0).to_numpy()

    gaps_m = np.where(own >= 0, shapely.distance(points, mains.lines[own]), np.nan)
    astray: Flags = gaps_m > max(_FAR_FROM_ID_M, matches.reach_m)
    is_numbering = 2 * (astray & is_near).sum() > max((own >= 0).sum(), 4) and not is_chosen(table, "pipe", reader)
    if "pipe" in table and (is_numbering or not (own >= 0).any()):
        quality.warnings.append(
            f"{table.source}: column '{table.headers['pipe']}' does not name the mains at the breaks' places, so it "
            f"was not used. If another column does, give {option('columns', {'breaks.pipe': 'HEADER'})}."
        )
        log, own = log.assign(pipe=""), np.full(len(log), -1)
    by_id = (own >= 0) & ~(log["pipe"].isin(mains.shared_ids).to_numpy() & is_near)
    remarks = log.assign(gap=[f"{gap:.0f} m" for gap in gaps_m])
    quality.note("breaks", remarks[by_id & astray], "kept", "it lies far from the main that it names", "gap")
    renamed = ~by_id & is_near & (log["pipe"] != "") & (log["pipe"] != ids[found["main"]])
    quality.note("breaks", log[renamed], "changed", "its ID is not that of one main, so it went by its place", "pipe")

    # A break that finds no main keeps an ID that is not known, since its main may be one that is gone.
    log = log.assign(pipe=log["pipe"].mask(~by_id & is_near, ids[found["main"]]))
    if not (by_id | is_near).any():
        raise _no_match(table, mains, matches)
    if "diameter_mm" in log:
        sizes = pd.Series(mains.records["diameter_mm"].to_numpy()[found["main"]], index=log.index)
        log["diameter_mm"] = log["diameter_mm"].fillna(sizes.where(~by_id & is_near))
    outcomes = found["outcome"].mask(by_id, "matched")
    log = _with_outcomes(log, found.assign(outcome=outcomes), ids, quality)
    quality.warnings += _warnings(table, outcomes[~by_id], matches)
    where = {
        "row": log.index,
        "date": log["date"],
        "pipe": log["pipe"].where(by_id | is_near, ""),
        "matched_by": np.select([by_id, is_near], [_BY_ID, _BY_PLACE], ""),
        "outcome": outcomes,
        "distance_m": found["distance_m"].mask(by_id, gaps_m).round(1),
    }
    return log, pd.DataFrame(where).reset_index(drop=True)


def _described_breaks(log: pd.DataFrame, table: Table, reader: Reader) -> pd.DataFrame:
    """What the log says of each break. A date that is partly known counts as late as it may be."""
    facts = pd.DataFrame(
        {"diameter_mm": sizes_mm(table, reader, quietly=True), "material": materials(table)}, index=table.cells.index
    ).loc[log.index]
    time = _time(log["year"], log["month"].replace(0, 12), log["day"].replace(0, 31))
    return facts.assign(material=_materials(facts), time=time)


def _described(mains: MappedMains) -> pd.DataFrame:
    records = mains.records
    time = _time(records["installed"], records["installed_month"], records["installed_day"])
    return records[["diameter_mm"]].assign(material=_materials(records), time=time, geometry=mains.lines)


def _time(year: pd.Series[float], month: pd.Series[int], day: pd.Series[int]) -> pd.Series[float]:
    return year * 10_000 + month * 100 + day


def _materials(rows: pd.DataFrame) -> Objects:
    codes = material_codes(rows)
    return np.where(codes == UNKNOWN_MATERIAL, np.array(None), codes)


def _with_outcomes(log: pd.DataFrame, found: pd.DataFrame, ids: Objects, quality: DataQuality) -> pd.DataFrame:
    """Record the doubtful breaks, and mark for the fit why others have no main."""
    gaps = found["distance_m"].map("{:.1f} m".format, na_action="ignore").fillna("").astype(object)
    log = log.assign(unplaced="", nearest=gaps.mask(found["outcome"] == "doubtful", ids[found["rival"]]))
    for outcome, (action, reason, _) in _OUTCOMES.items():
        rows = found["outcome"] == outcome
        if action == "kept":
            quality.note("breaks", log[rows], action, reason, "nearest")
        elif action:
            log.loc[rows & (log["pipe"] == ""), "unplaced"] = reason
    return log


def _warnings(table: Table, outcomes: pd.Series[str], matches: Matches) -> list[str]:
    """Count what became of the breaks that had to go by place."""
    if outcomes.empty:
        return []
    counts = outcomes.value_counts()
    parts: dict[bool, list[str]] = {True: [], False: []}
    for outcome, (action, _, words) in _OUTCOMES.items():
        if outcome in counts:
            parts[action == "kept"].append(f"{counts[outcome]:,} {words.format(reach_m=matches.reach_m)}")
    used = int(outcomes.isin(["matched", "doubtful", "differs"]).sum())
    message = f"{table.source}: {used:,} of {counted(len(outcomes), 'break')} found a main by place."
    if parts[True]:
        message += f" Doubtful, but kept: {'; '.join(parts[True])}."
    if parts[False]:
        message += f" Left out: {'; '.join(parts[False])}."
    if are_rough := counts.get("far", 0) > 0.05 * len(outcomes):
        message += f" If the places are only rough, give a larger {option('break_distance_m')}."
    ignored = [
        f"{table.source}: most breaks differ in {noun} from the nearest main, so that was not used to match them. "
        "Check that the log and the mains use the same codes and units."
        for noun in (fact.removesuffix("_mm") for fact in matches.ignored)
    ]
    return [routine(message, when=used >= 0.9 * len(outcomes) and not are_rough), *ignored]


def _no_match(table: Table, mains: MappedMains, matches: Matches) -> InputError:
    gaps_m = matches.breaks["distance_m"].dropna()
    nearest = f" The nearest is {gaps_m.min():,.0f} m away." if len(gaps_m) else ""
    return InputError(
        f"{table.source}: no break is within {matches.reach_m:.0f} m of a main of {' and '.join(mains.sources)} that "
        f"fits it.{nearest} Check that both are in the coordinate system that they state, or state it with "
        f"{option('crs')}. If the places are only rough, give a larger {option('break_distance_m')}."
    )
