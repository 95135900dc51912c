"""Picks the isolation valves out of a layer that holds valves of every kind."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import shapely

from network.arrays import Flags, Floats
from riskbase.wording import counted, listed, unmarked
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.gis import kinds
from waterrisk.inputs.gis.facts import sizes_mm
from waterrisk.inputs.gis.features import POINTS, POLYGONS, Features, Objects, nearest, warn_of_faults
from waterrisk.inputs.gis.mains import Mains
from waterrisk.inputs.gis.points import ToMetres, read_features
from waterrisk.inputs.valves import reliabilities
from waterrisk.tables.columns import column_option
from waterrisk.tables.reader import Reader, TableSource

# A valve is on another pipe if it is within the first distance of that, and nearer to it than to a main by the second.
_ON_OTHER_PIPE_M, _PLAINLY_NEARER_M = 2.0, 0.05
_LARGEST_SERVICE_MM = 32


@dataclass(frozen=True, eq=False)
class Valves:
    """Isolation valves, with whether each is normally closed, and its chance of closing or NaN."""

    features: Features
    closed: Flags
    reliability: Floats


def read_valve_points(reader: Reader, source: TableSource, to_metres: ToMetres, mains: Mains | None = None) -> Valves:
    """Read the valves that can isolate a main. With `mains`, those of service pipes are known by place and size too."""
    valves = read_features(reader, source, layouts.VALVE_POINTS, "valve", kinds.VALVES, to_metres, (POINTS, POLYGONS))
    closed = kinds.says(valves.table, reader, kinds.CLOSED)
    # One that is jammed shut still parts the network.
    tests = {"cannot be closed": kinds.says(valves.table, reader, kinds.JAMMED) & ~closed}
    if mains is not None:
        tests |= _not_on_mains(valves, reader, mains)
    is_kept, counts = np.ones(len(valves), dtype=bool), Counter(valves.left_out)
    for reason, flagged in tests.items():
        if len(ids := valves.ids[flagged & is_kept]):
            counts[f"valves: {reason}"] += len(ids)
            undo = f" To keep them, give {column_option('valves.diameter').replace('HEADER', '')}."
            message = (
                f"{counted(len(ids), 'valve')} left out ({reason}): {listed(ids)}.{undo if 'size' in reason else ''}"
            )
            if reason == "cannot be closed":
                valves.table.warn(message)
            else:
                kinds.tell_of_other_kinds(valves.table, len(ids), message)
            is_kept &= ~flagged
    if not is_kept.any():
        raise InputError(
            f"{valves.table.source}: it has no isolation valve. {unmarked(reader.warnings[-1]).partition(': ')[2]}"
        )
    valves = replace(valves.where(is_kept), left_out=counts)
    chances = reliabilities(valves.table) if "reliability" in valves.table else np.full(len(valves), np.nan)
    warn_of_faults(valves.table)
    return Valves(valves, closed[is_kept], chances)


def _not_on_mains(valves: Features, reader: Reader, mains: Mains) -> dict[str, Flags]:
    """The valves of pipes that were left out, and those too small for their mains, by reason."""
    sizes = sizes_mm(valves.table, reader, quietly=True)
    others: Objects = mains.others["geometry"].to_numpy()
    others = others[~shapely.is_missing(others)]
    if not len(others) and not (sizes <= _LARGEST_SERVICE_MM).any():
        return {}
    main, to_main = nearest(mains.geometry, valves.geometry)
    _, to_other = nearest(others, valves.geometry)
    main_sizes = mains.facts["diameter_mm"].to_numpy(dtype=np.float64)[main]
    return {
        "on a pipe that is no live main": (to_other <= _ON_OTHER_PIPE_M) & (to_other + _PLAINLY_NEARER_M < to_main),
        "of a service pipe's size": (sizes <= _LARGEST_SERVICE_MM) & (sizes <= 0.6 * main_sizes),
    }
