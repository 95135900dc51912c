"""What a study keeps of the GIS layers from which its network was built, so that results can go back to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from network import Network
from riskbase.notices import Notice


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
        What is doubtful, the most important first: the kind of `problem`, the `layer` and `id` of the feature, the
        `other_id` of any that it concerns, any `gap_m`, the `length_m` and `customers` at stake, and a `message`.
    demand_notice
        Says that the demand comes from a rule of thumb, and not from the user's figures; None if it does not.
    customers_are_assumed
        Whether the customers were spread along the mains, for want of a layer of them.
    tolerances
        The distances within which features were joined, in metres, by the name of the option that sets each.
    left_out
        How many features were left out, by reason.
    assumptions
        What was assumed in reading the layers, as a sentence or two by subject. `demand` is always there.
    notices
        Those of the study's notices that came of reading and joining the layers.
    inputs, built
        The options from which the network was built, and the network and assets as they then were. With these it can be
        built again when an option changes.
    """

    crs: str | None
    mains: pd.DataFrame = field(repr=False)
    pipes: pd.DataFrame = field(repr=False)
    valves: pd.DataFrame = field(repr=False)
    customers: pd.DataFrame = field(repr=False)
    problems: pd.DataFrame = field(repr=False)
    demand_notice: Notice | None = field(default=None, repr=False)
    customers_are_assumed: bool = False
    tolerances: Mapping[str, float] = field(default_factory=dict)
    left_out: Mapping[str, int] = field(default_factory=dict)
    assumptions: Mapping[str, str] = field(default_factory=dict, repr=False)
    notices: tuple[Notice, ...] = field(default=(), repr=False)
    inputs: Mapping[str, Any] = field(default_factory=dict, repr=False)
    built: tuple[Network, pd.DataFrame] | None = field(default=None, repr=False)

    @property
    def demand_is_assumed(self) -> bool:
        return self.demand_notice is not None
