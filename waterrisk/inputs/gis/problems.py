"""What was doubtful in building a network, under the user's own IDs: as a table, and summed up as warnings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from network.geometry.building import BuiltNetwork
from riskbase.options import option
from riskbase.wording import SMALL_SHARE, counted, listed, routine
from waterrisk.inputs.gis.assembly import picked
from waterrisk.inputs.gis.features import Objects

_COLUMNS = ["problem", "layer", "id", "other_id", "gap_m", "length_m", "customers", "message", "geometry"]
# The option that sets each of the builder's tolerances, and what that is the reach of.
TOLERANCES = {
    "snap_m": ("snap_m", "loose ends"),
    "valve_m": ("valve_snap_m", "valves"),
    "plant_m": ("plant_snap_m", "sources, tanks and pumps"),
    "customer_m": ("customer_snap_m", "customers"),
}
_REACH_OF = {"valve": "valve_m", "source": "plant_m", "tank": "plant_m", "pump": "plant_m", "customer": "customer_m"}


def problem_table(built: BuiltNetwork, ids: Mapping[str, Objects], customers: Objects) -> pd.DataFrame:
    """The problems, the most important first. `ids` are those of each layer's rows; `customers` counts each point."""
    found = built.problems
    layer, row = found["layer"].to_numpy(), found["row"].to_numpy()
    own = np.full(len(found), None, dtype=object)
    for name in set(layer):
        own[layer == name] = picked(ids[name], row[layer == name])
    other, of_valve = found["other_row"].to_numpy(), (found["kind"] == "repeated_valve").to_numpy()
    others = picked(ids["mains"], np.where(of_valve, -1, other))
    others[of_valve] = picked(ids["valves"], other[of_valve])
    node = built.customers["node"].to_numpy()
    islands = built.nodes["island"].to_numpy()[node[node >= 0]]
    by_island = pd.Series(customers[node >= 0]).groupby(islands).sum().drop(-1, errors="ignore")
    at_stake = found["island"].map(by_island).fillna(0).to_numpy(dtype=np.float64, copy=True)
    at_stake[layer == "customers"] = customers[row[layer == "customers"]]
    table = found.assign(problem=found["kind"], id=own, other_id=others, customers=at_stake)
    # A source that joins nothing is likely to be the cause of the islands.
    order = np.lexsort((-table["customers"], -table["length_m"], table["problem"] != "source_off_main"))
    return table[_COLUMNS].iloc[order].reset_index(drop=True)


def problem_warnings(built: BuiltNetwork, problems: pd.DataFrame) -> Iterator[str]:
    """One warning for each kind of problem that bears on the figures.

    Faults in a few of the mains or valves are routine. Plant or customers that are left out never are.
    """
    kinds = dict(iter(problems.groupby("problem")))
    few = {"mains": SMALL_SHARE * built.links["main"].nunique(), "valves": SMALL_SHARE * len(built.valves)}

    def are_few(rows: pd.DataFrame) -> bool:
        return all(count <= few.get(str(layer), 0) for layer, count in rows["layer"].value_counts().items())

    if (islands := kinds.get("island")) is not None:
        lost = built.links["length_m"].sum() * (1 - built.supplied_length_share)
        largest = listed(f"{main} ({metres / 1000:,.2f} km)" for main, metres in islands[["id", "length_m"]].to_numpy())
        yield routine(
            f"No source is joined to {counted(len(islands), 'island')} of mains, with {lost / 1000:,.1f} km "
            f"({1 - built.supplied_length_share:.1%} of the length) and {islands['customers'].sum():,.0f} customers. "
            f"Unless a tank feeds them, their risk is not counted. They hold the mains {largest}. "
            f"Mend the gaps that 'waterrisk check' maps, add the missing sources, or widen {option('snap_m')}.",
            when=1 - built.supplied_length_share <= SMALL_SHARE,
        )
    for noun, reach in _REACH_OF.items():
        if (rows := kinds.get(f"{noun}_off_main")) is not None:
            yield routine(
                f"{counted(len(rows), noun)} over {built.tolerances[reach].metres:.3g} m from any main "
                f"{'is' if len(rows) == 1 else 'are'} left out: {listed(rows['id'])}. To reach "
                f"further, give {option(TOLERANCES[reach][0])}.",
                when=are_few(rows),
            )
    for kind, noun, what in [
        ("duplicate", "main", "drawn on top of another, and left out"),
        ("no_length", "main", "with no length, and left out"),
        ("suspect_join", "join", "that may be wrong, at"),
        ("near_miss", "loose end", "near another main but not joined to it, on the mains"),
        ("repeated_valve", "valve", "recorded again, and counted once"),
    ]:
        if (rows := kinds.get(kind)) is not None:
            # A join may be that of a main or of plant, whose IDs can be the same.
            named = rows["layer"].str.removesuffix("s") + " " + rows["id"] if kind == "suspect_join" else rows["id"]
            yield routine(
                f"The layers have {counted(len(rows), noun)} {what}: {listed(named.unique())}.", when=are_few(rows)
            )
    if (rows := kinds.get("pump_direction")) is not None:
        yield routine(
            f"A layer does not show which way a pump faces, so that was worked out for {counted(len(rows), 'pump')}: "
            f"{listed(rows['id'])}. 'waterrisk check' maps each."
        )


def tolerance_meanings(built: BuiltNetwork) -> dict[str, str]:
    """Each tolerance in a sentence, by the name of its option."""
    return {
        TOLERANCES[name][0]: f"{TOLERANCES[name][1].capitalize()} join a main within {metres:.3g} m, "
        f"{'as chosen from the layers' if is_chosen else 'as stated'}."
        for name, (metres, is_chosen) in built.tolerances.items()
    }
