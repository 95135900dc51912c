"""Finds the pipes of an earlier register in a new one by their places, since those built from layers are renumbered.

A new valve turns M1/2 into M1/3, and a main with no ID of its own goes by its row in the layer. So a register records
the line of each pipe. Two pipes are at one place if either holds the middle of the other. Where no lines are known,
as in registers of formats 1 and 2, the distances along the main serve, for as long as the main keeps its length.

A table of *places* is indexed by pipe. It has the `main`, `start_m` and `stop_m` along that, the pipe's `facts` as
text, its nodes `start` and `end`, and its `line` or None. A table of *pairs* has an `old` and a `new` ID in each row.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from waterrisk.study.model import Study

_FACTS = ["diameter_mm", "material", "installed"]
_STORED = {"main": object, "start_m": float, "stop_m": float, "facts": object, "start": object, "end": object}
# Lines are recorded to within this.
_RECORDED_M = 0.1
# How far a main may have been moved and still be at its place: under the same ID, and under another.
_SAME_ID_M, _OTHER_ID_M = 25.0, 1.0


class Present(NamedTuple):
    """The `places` of this run's pipes, and the length in metres of a unit of their lines."""

    places: pd.DataFrame
    unit_m: float

    def record(self, former: pd.DataFrame) -> dict[str, Any]:
        """These places and those of `former` pipes, as a workbook stores them."""
        return {"pipes": self._as_lists(self.places), "former_pipes": self._as_lists(former)}

    def _as_lists(self, places: pd.DataFrame) -> dict[str, Any]:
        lines = shapely.simplify(places["line"].to_numpy(), _RECORDED_M / self.unit_m)
        digits = int(np.ceil(np.log10(10 * self.unit_m / _RECORDED_M)))
        return {
            "pipe": places.index.tolist(),
            **{str(name): it.tolist() for name, it in places[list(_STORED)].round(3).items()},
            "sizes": shapely.get_num_coordinates(lines).tolist(),
            "xy": shapely.get_coordinates(lines).round(digits).ravel().tolist(),
        }

    def earlier(self, record: Mapping[str, Any], sheet: str, lengths: "pd.Series[Any]") -> pd.DataFrame:
        """The places of an earlier register's sheet: as in its `record`, or else by the `lengths` of its pipes."""
        try:
            stored = record[sheet]
            places = pd.DataFrame({name: stored[name] for name in _STORED}, pd.Index(stored["pipe"], dtype=object))
            lines, rows = np.full(len(places), None), np.repeat(np.arange(len(places)), stored["sizes"] or 0)
            if len(rows):
                shapely.linestrings(np.reshape(stored["xy"], (-1, 2)), indices=rows, out=lines)
            return places.astype(_STORED).assign(line=lines)[~places.index.duplicated()]
        except (KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
            pass  # it has no record, or a damaged one
        lengths = pd.to_numeric(lengths[~lengths.index.duplicated()], errors="coerce").astype(float)
        ids = lengths.index.to_series().astype(object)
        parts = ids.str.extract(r"^(.*)/(\d+)$").mask(ids.isin(self.places["main"]), axis=0)
        order = np.argsort(parts[1].astype(float).to_numpy(), kind="stable")
        places = _along(parts[0].where(parts[0].notna(), ids).iloc[order], lengths.iloc[order])
        return places.assign(facts="", start="", end="", line=None)

    def pairs(self, old: pd.DataFrame, *, is_network: bool = True) -> pd.DataFrame:
        """Each of the `old` places with each present pipe that is there. One that is in doubt has no row."""
        new = self.places
        found = [_holding(old, new, self.unit_m), _holding(new, old, self.unit_m)[:, ::-1]]
        by_line = np.unique(np.concatenate(found), axis=0)
        # If a whole network of the same mains is nowhere near, its coordinate system has changed.
        has_moved = is_network and not len(by_line) and old["main"].isin(new["main"]).mean() > 0.5
        by_distance = _by_distance(old[old["line"].isna() | has_moved], new)
        pairs = pd.DataFrame({"old": old.index[by_line[:, 0]], "new": new.index[by_line[:, 1]]})
        return pd.concat([pairs, by_distance], ignore_index=True)

    def node_pairs(self, old: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
        """The pairs of nodes at which paired pipes end together."""

        def ends(places: pd.DataFrame, side: str) -> pd.DataFrame:
            points = np.concatenate([shapely.get_point(places["line"].to_numpy(), it) for it in (0, -1)])
            nodes = [*places["start"], *places["end"]]
            return pd.DataFrame({side: np.tile(places.index, 2), f"{side} node": nodes, f"{side} at": points})

        both = pairs.merge(ends(old, "old")).merge(ends(self.places, "new"))
        both["metres"] = shapely.distance(both["old at"].to_numpy(), both["new at"].to_numpy()) * self.unit_m
        both = both[both["metres"] <= _OTHER_ID_M].sort_values("metres").drop_duplicates("old node")
        return pd.DataFrame({"old": both["old node"], "new": both["new node"]})


def present_places(study: Study, pipes: pd.DataFrame) -> Present | None:
    """The places of a register's `pipes`. None if the network is not built from layers, and so keeps its IDs."""
    if study.layers is None:
        return None
    drawn, pipes = study.layers.pipes.set_index("pipe"), pipes.set_index("pipe")
    # The layers have the pipes in order along each main. Works may have added others.
    ids = drawn.index[drawn.index.isin(pipes.index)].append(pipes.index[~pipes.index.isin(drawn.index)])
    drawn, pipes, links = drawn.reindex(ids), pipes.loc[ids], study.network.links.reindex(ids)
    lines = np.where(drawn["geometry"].isna(), np.array(None), drawn["geometry"])
    places = _along(drawn["asset"].fillna(ids.to_series()), pipes["length_m"].fillna(0))
    size, material, year = (pipes[name].astype(str) for name in _FACTS)
    places = places.assign(facts=size + "|" + material + "|" + year, start=links["start"], end=links["end"], line=lines)
    unit_m = pipes["length_m"][pd.notna(lines)].sum() / np.nansum(shapely.length(lines))
    return Present(places, float(unit_m) if unit_m > 0 else 1.0)


def stretch_name(pipe: str, places: pd.DataFrame) -> str:
    """What to call a pipe whose ID may now be another's: the ID, and where on its main it was."""
    if pipe not in places.index or not places["stop_m"][pipe] > 0:
        return pipe
    return f"{pipe} ({places['start_m'][pipe]:.0f} to {places['stop_m'][pipe]:.0f} m)"


def _along(mains: "pd.Series[Any]", lengths: "pd.Series[float]") -> pd.DataFrame:
    """The `main`, `start_m` and `stop_m` of pipes that are in order along their mains."""
    stops = lengths.groupby(mains.to_numpy()).cumsum()
    return pd.DataFrame({"main": mains, "start_m": stops - lengths, "stop_m": stops})


def _holding(these: pd.DataFrame, those: pd.DataFrame, unit_m: float) -> Any:
    """The row of each of `these` beside that of the one of `those` that holds its middle.

    Under another ID, a main must have the same facts. Otherwise it is likely to be the one that replaced it.
    """
    lines, others = these["line"].to_numpy(), those["line"].to_numpy()
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    # The middle of a short pipe is near to its neighbours too.
    reach = np.clip(np.nan_to_num(shapely.length(lines)) * unit_m / 4, 1.5 * _RECORDED_M, _SAME_ID_M)
    one, other = shapely.STRtree(others).query(middles, predicate="dwithin", distance=reach / unit_m)
    metres = shapely.distance(middles[one], others[other]) * unit_m
    same_id, same_facts = (these[it].to_numpy()[one] == those[it].to_numpy()[other] for it in ("main", "facts"))
    same_pipe = these.index.to_numpy()[one] == those.index.to_numpy()[other]
    # An ID that has passed to a main close by must not take the place of the one that is right there.
    order = np.lexsort((metres - _RECORDED_M * (2 * same_id + same_facts + same_pipe), one))
    order = order[(same_id | (metres <= _OTHER_ID_M))[order]]
    best = order[np.unique(one[order], return_index=True)[1]]
    return np.column_stack([one, other])[best[(same_id | same_facts)[best]]]


def _by_distance(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The pairs on mains that have the ID and the length that they had, by their distances along those.

    With no lengths, only a whole main can be found, and only if it is whole still.
    """

    def stretches(places: pd.DataFrame, side: str) -> pd.DataFrame:
        whole = places["stop_m"].groupby(places["main"]).transform("max")
        shares = {f"{side}_{it}": places[f"{it}_m"] / whole for it in ("start", "stop")}
        return pd.DataFrame({side: places.index, "main": places["main"], f"{side}_m": whole, **shares})

    both = stretches(old, "old").merge(stretches(new[new["main"].isin(old["main"])], "new"), on="main")
    overlap = np.minimum(both["old_stop"], both["new_stop"]) - np.maximum(both["old_start"], both["new_start"])
    shorter = np.minimum(both["old_stop"] - both["old_start"], both["new_stop"] - both["new_start"])
    is_same = (both["old_m"] - both["new_m"]).abs() <= 0.02 * both["new_m"] + 1
    is_whole = ~(both["old_m"] > 0) & (both["old"] == both["main"]) & (both["new"] == both["main"])
    return pd.DataFrame(both.loc[(is_same & (2 * overlap >= shorter)) | is_whole, ["old", "new"]])
