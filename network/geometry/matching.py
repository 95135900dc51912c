"""Finds the main on which each break happened, from where it was logged. Everything is in metres."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.special import ndtr

from network.arrays import Flags, Floats, Ints

_USUAL_SCATTER_M = 3.0
_LEAST_SCATTER_M = 0.5
_SCATTER_PER_MEDIAN = 1.48  # of a normal error
_REACH_IN_SCATTERS = 5
_REACH_LIMITS_M = (30.0, 150.0)
_FEW = 20  # breaks, from which nothing can be learnt about the log
_SAME_SIZE = 0.12  # 6 inches is 150 or 160 mm, but 125 mm is another size
_SURE = 2 / 3
# How much less likely a main is if its diameter or material is not the log's.
_DIFFERS = 0.03
# The same for a main that may have lain where a newer one does, and for each fact that the log gives of it.
_REPLACED, _REPLACED_FACT = 0.25, 0.5


@dataclass(frozen=True, eq=False)
class Matches:
    """Where the breaks belong.

    Attributes
    ----------
    breaks : DataFrame
        A row for each break, in order: its `main` (a row number, or -1), the `distance_m` to that or else to the
        nearest one, the next likeliest main as `rival` (or -1), and an `outcome`:

        - `matched`.
        - `doubtful`: the rival is nearly as likely.
        - `differs`: the main's diameter or material is not the log's, but no other main fits better.
        - `older`: the main was laid later, so the break belongs to the one that it replaced.
        - `unlike`: the log describes some other main than any that is near. It has no main.
        - `far`, `no place`: it has no main.
    reach_m : float
        How far from its main a break could lie.
    ignored : tuple of str
        Those of `diameter_mm` and `material` that were not used, since most breaks differ in them from their mains.
    """

    breaks: pd.DataFrame
    reach_m: float
    ignored: tuple[str, ...]


def match_breaks(breaks: pd.DataFrame, mains: pd.DataFrame, reach_m: float | None = None) -> Matches:
    """Give each break the main on which it most likely happened.

    Parameters
    ----------
    breaks, mains : DataFrame
        Each has a `geometry`, which may be None, and optionally `diameter_mm`, `material` and `time`. The time is any
        number that grows with the date: of the break, or of the main's laying. A blank is NaN.
    reach_m : float, optional
        How far from its main a break may lie. By default, five times the log's scatter, from 30 to 150 m.

    Notes
    -----
    Each main within reach is weighed by the likelihood of the break's record, as in probabilistic record linkage
    (Fellegi and Sunter, 1969). The error across a main follows Student's t with three degrees of freedom, whose long
    tail lets a diameter or material outweigh some metres. Its scale, the scatter, comes from the median distance to
    the nearest main. A main that was laid after the break stands for the one that it replaced.

    Examples
    --------
    >>> lines = shapely.linestrings([[(0, 0), (100, 0)], [(0, 4), (100, 4)]])
    >>> mains = pd.DataFrame({"geometry": lines, "time": [2015, 1950]})
    >>> breaks = pd.DataFrame({"geometry": shapely.points([(50, 1), (50, 1), (50, 90)]), "time": [2020, 2010, 2020]})
    >>> match_breaks(breaks, mains).breaks["main"].tolist()
    [0, 1, -1]
    """
    breaks, mains = (it.reindex(columns=["geometry", "time", "diameter_mm", "material"]) for it in (breaks, mains))
    points, lines = shapely.centroid(breaks["geometry"].to_numpy()), mains["geometry"].to_numpy()
    tree = shapely.STRtree(lines)
    (placed, _), gaps_m = tree.query_nearest(points, return_distance=True, all_matches=False)
    scatter_m = _scatter_m(gaps_m)
    reach_m = reach_m or float(np.clip(_REACH_IN_SCATTERS * scatter_m, *_REACH_LIMITS_M))
    found = pd.DataFrame({"main": -1, "rival": -1, "distance_m": np.nan, "outcome": "no place"}, range(len(points)))
    found.loc[placed, "distance_m"], found.loc[placed, "outcome"] = gaps_m, "far"

    pairs = _pairs(breaks, mains, points, tree, reach_m)
    ignored = tuple(fact for fact in ("diameter_mm", "material") if _mostly_differs(pairs, fact))
    facts = pairs[["diameter_mm", "material"]].drop(columns=list(ignored))
    pairs["differences"] = facts.sum(axis=1)
    fit = np.where(pairs["later"], _REPLACED * _REPLACED_FACT ** facts.count(axis=1), _DIFFERS ** pairs["differences"])

    # A new main is laid beside the old one, not on it, so here even an exact log has some metres of scatter.
    first = _likeliest(pairs.assign(weight=fit * _nearness(pairs, max(scatter_m, _USUAL_SCATTER_M))))
    older = first[first["later"]]
    pairs["weight"] = fit * _nearness(pairs, scatter_m)
    pairs = pairs[~pairs["later"] & ~pairs["break"].isin(older["break"])]
    best = _likeliest(pairs)
    rivals = _likeliest(pairs.drop(best.index))
    share = best["weight"] / pairs.groupby("break")["weight"].transform("sum")[best.index]
    # With no year laid, another material is the only sign that the main has been replaced since.
    replaced = (best["material"] == 1) & best["undated"] & ("material" not in ignored)
    unlike = (best["differences"] == 2) | replaced
    outcomes = np.select([unlike, best["differences"] > 0, share < _SURE], ["unlike", "differs", "doubtful"], "matched")
    for chosen in (older.assign(outcome="older"), best.assign(outcome=outcomes, main=best["main"].mask(unlike, -1))):
        for column in ("main", "distance_m", "outcome"):
            found.loc[chosen["break"].to_numpy(), column] = chosen[column].to_numpy()
    found.loc[rivals["break"].to_numpy(), "rival"] = rivals["main"].to_numpy()
    return Matches(found, reach_m, ignored)


def _scatter_m(gaps_m: Floats) -> float:
    """The usual error of a break's place, from the distances to the nearest mains."""
    gaps_m = gaps_m[gaps_m <= _REACH_LIMITS_M[1]]
    if len(gaps_m) < _FEW:
        return _USUAL_SCATTER_M
    return max(_SCATTER_PER_MEDIAN * float(np.median(gaps_m)), _LEAST_SCATTER_M)


def _pairs(
    breaks: pd.DataFrame, mains: pd.DataFrame, points: NDArray[Any], tree: shapely.STRtree, reach_m: float
) -> pd.DataFrame:
    """Each break with each main in reach. `diameter_mm` and `material` are 1 if they differ, 0 if not, or NaN."""
    rows: Ints
    rows, near = tree.query(points, predicate="dwithin", distance=reach_m)
    logged, main = breaks.iloc[rows].reset_index(drop=True), mains.iloc[near].reset_index(drop=True)
    lines = tree.geometries[near]
    ratio = np.abs(np.log(logged["diameter_mm"].astype(float) / main["diameter_mm"].astype(float)))
    both: Flags = (logged["material"].notna() & main["material"].notna()).to_numpy()
    return pd.DataFrame(
        {
            "break": rows,
            "main": near,
            "distance_m": shapely.distance(points[rows], lines),
            "along_m": shapely.line_locate_point(lines, points[rows]),
            "length_m": shapely.length(lines),
            "later": logged["time"] < main["time"],
            "undated": main["time"].isna(),
            "diameter_mm": np.where(np.isnan(ratio), np.nan, ratio > _SAME_SIZE),
            "material": np.where(both, logged["material"] != main["material"], np.nan),
        }
    )


def _mostly_differs(pairs: pd.DataFrame, fact: str) -> bool:
    """Whether the log has its own codes or units for a fact, so that it says nothing of which main is meant."""
    nearest = _likeliest(pairs.assign(weight=-pairs["distance_m"]))
    differs = nearest.loc[~nearest["later"], fact].dropna()
    return len(differs) >= _FEW and bool(differs.mean() > 0.5)


def _nearness(pairs: pd.DataFrame, scatter_m: float) -> Floats:
    """How likely a break of each main is to be logged at this place. A main counts less near its ends."""
    across = (1 + (pairs["distance_m"] / scatter_m) ** 2 / 3) ** -2
    along = ndtr((pairs["length_m"] - pairs["along_m"]) / scatter_m) - ndtr(-pairs["along_m"] / scatter_m)
    return np.asarray(across * np.maximum(along, 1e-6), dtype=np.float64)


def _likeliest(pairs: pd.DataFrame) -> pd.DataFrame:
    """The pair with the greatest weight for each break. Of equals, the first main is taken."""
    return pairs.sort_values(["weight", "main"], ascending=[False, True]).drop_duplicates("break")
