"""What a study keeps of the GIS layers from which its network was built, so that results can go back to them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Layers:
    """The user's own features, and where each went in the network.

    Every table has a column `geometry` of shapely geometries in the coordinate system of the mains.

    Attributes
    ----------
    crs
        That system as WKT, or None if the mains state none.
    mains
        Each main that was kept: `asset`, its ID.
    pipes
        Each pipe of the network: `pipe`, and the `asset` of which it is the whole or a stretch.
    valves
        Each isolation valve: `valve`, its ID, and the `link` and `node` that it stands at. Both are None for a valve
        that is on no main.
    customers
        Each point of the customers' layer: `customer`, its `node` (None if it is near no main), and the `customers`
        and `demand_m3_per_day` that it stands for. It is empty if there is no such layer.
    problems
        What is doubtful, the most important first: the kind of `problem`, the `layer` and `id` of the feature, any
        `gap_m`, the `length_m` and `customers` at stake, and a `message`.
    demand_is_assumed
        Whether the demand comes from a rule of thumb, and not from the user's figures.
    customers_are_assumed
        Whether the customers were spread along the mains, for want of a layer of them.
    tolerances
        The distances within which features were joined, in metres, by name.
    left_out
        How many features were left out, by reason.
    supplied_length_share, supplied_customer_share
        The shares of the mains' length, and of the customers, that a source reaches.
    assumptions
        What was assumed in building the network, as (subject, sentence).
    """

    crs: str | None
    mains: pd.DataFrame = field(repr=False)
    pipes: pd.DataFrame = field(repr=False)
    valves: pd.DataFrame = field(repr=False)
    customers: pd.DataFrame = field(repr=False)
    problems: pd.DataFrame = field(repr=False)
    demand_is_assumed: bool = False
    customers_are_assumed: bool = False
    tolerances: Mapping[str, float] = field(default_factory=dict)
    left_out: Mapping[str, int] = field(default_factory=dict)
    supplied_length_share: float = 1.0
    supplied_customer_share: float = 1.0
    assumptions: tuple[tuple[str, str], ...] = field(default=(), repr=False)
