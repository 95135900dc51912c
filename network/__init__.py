"""The pipe graph of a water network: its segments, who is cut off when they are shut, and the trees that say so.

Build a `Network` from DataFrames or from a networkx graph. Divide it with `valve_segments` or `find_segments`, or
give it to `waterrisk.assess`.

>>> import networkx as nx
>>> streets = nx.grid_2d_graph(2, 3)
>>> streets.nodes[0, 0]["kind"] = "source"
>>> streets.edges[(0, 1), (0, 2)]["valves"] = [{"node": (0, 1)}]
>>> streets.edges[(1, 1), (1, 2)]["valves"] = [{"node": (1, 1)}]
>>> node_segments, link_segments, segment_sizes = valve_segments(Network.from_networkx(streets))
>>> segment_sizes
   link  node
1     4     4
2     3     2

The rest of the package is not public. In the order in which it is best read:

- `model`, `columns`, `checks` and `consistency`: the tables, what they may hold, and what earns a warning.
- `graphs`: converts to and from networkx.
- `inp`: reads an EPANET model.
- `segments` and `zones`: divide the network at its valves, and at its pumps and pressure valves.
- `outages`: who loses water, and after how long, when one or two segments are out.
- `supply_tree`: tells those outages as a fault tree that follows the supply.
- `valves`: the larger areas that are shut off when valves stick.
- `hydraulics`: who loses pressure, as solved by EPANET.
"""

from network.errors import NetworkError
from network.model import Network
from network.segments import Segments, find_segments, valve_segments

__all__ = ["Network", "NetworkError", "Segments", "find_segments", "valve_segments"]
