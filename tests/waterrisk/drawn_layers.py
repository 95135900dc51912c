"""Draws a network as the untidy layers that a utility might hold, to be read back."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from network import Network

UTM, ORIGIN = "EPSG:32616", np.array([600_000, 4_200_000])


def layer(geometry, crs=UTM, **columns):
    """A layer of WKT or shapes, whose coordinates are metres from `ORIGIN`."""
    shapes = [shapely.from_wkt(it) if isinstance(it, str) else it for it in geometry]
    moved = shapely.transform(np.array(shapes, dtype=object), lambda xy: xy + ORIGIN)
    return gpd.GeoDataFrame(columns, geometry=moved, crs=UTM).to_crs(crs)


def random_streets(seed, side=7):
    """A bent grid with some streets missing, a source at one corner, and valves on about a third of the pipe ends."""
    import networkx as nx

    random = np.random.default_rng(seed)
    grid = nx.grid_2d_graph(side, side)
    nx.set_edge_attributes(grid, {edge: random.random() for edge in grid.edges}, "weight")
    tree = nx.minimum_spanning_tree(grid)
    edges = [edge for edge in grid.edges if tree.has_edge(*edge) or random.random() < 0.25]
    places = {node: np.array(node) * 200 + random.uniform(-50, 50, 2) for node in grid}
    nodes = pd.DataFrame(list(places.values()), index=[f"{i}-{j}" for i, j in places], columns=["x", "y"])
    nodes["demand_m3_per_day"] = random.uniform(1, 30, len(nodes))
    nodes.loc["R"] = [-300, -300, 0]
    nodes["kind"] = np.where(nodes.index == "R", "source", "junction")
    ends = [("R", "0-0"), *(tuple(f"{i}-{j}" for i, j in edge) for edge in edges)]
    links = pd.DataFrame(ends, columns=["start", "end"], index=[f"M{number}" for number in range(len(ends))])
    starts, stops = (nodes.loc[links[end], ["x", "y"]].to_numpy() for end in ("start", "end"))
    links["length_m"] = np.hypot(*(starts - stops).T)
    links["diameter_mm"] = random.choice([100, 150, 200, 300], len(links))
    return with_valves(Network(nodes, links), random)


def with_valves(network, random):
    """Valves at random ends of pipes, where a drawing has room to show which pipe each is on."""
    lines = lines_of(network)
    ends = pd.concat(
        [pd.DataFrame({"link": lines.index, "node": network.links[end][lines.index]}) for end in ("start", "end")]
    )
    ends = ends[(random.random(len(ends)) < 0.35) & (network.nodes["kind"][ends["node"]] == "junction").to_numpy()]
    near = shapely.STRtree(lines.to_numpy()).query(_valve_places(network, ends), "dwithin", 0.6)[0]
    has_room = (np.bincount(near) == 1) & (shapely.length(lines[ends["link"]].to_numpy()) > 20)
    return Network(network.nodes, network.links, valves=ends[has_room].reset_index(drop=True), bends=network.bends)


def lines_of(network, kind="pipe"):
    places = dict(zip(network.nodes.index, network.nodes[["x", "y"]].to_numpy(), strict=True))
    links = network.links[network.links["kind"] == kind]
    paths = [[places[it.start], *network.bends.get(it.Index, []), places[it.end]] for it in links.itertuples()]
    return pd.Series([shapely.LineString(path) for path in paths], index=links.index, dtype=object)


def _valve_places(network, valves):
    along = np.where(network.valve_ends(valves)[0], 1.0, -1.0)
    return shapely.line_interpolate_point(lines_of(network)[valves["link"]].to_numpy(), along)


def dirty_layers(network, seed, *, lengths=False):
    """The mains, and the other layers by option, each in a system of its own.

    Ends miss each other, lines run either way and come in parts, valves are recorded twice, and there are abandoned
    mains and air valves that would change the answer if they counted.
    """
    random = np.random.default_rng(seed)

    def shaken(points, metres):
        return shapely.transform(points, lambda xy: xy + random.uniform(-metres, metres, xy.shape))

    def redrawn(line):
        path = shapely.get_coordinates(line)
        path[[0, -1]] += random.uniform(-0.03, 0.03, (2, 2))
        line = shapely.LineString(path[:: random.choice([1, -1])])
        halves = [substring(line, *part, normalized=True) for part in [(0, 0.5), (0.5, 1)]]
        return shapely.MultiLineString(halves) if random.random() < 0.2 and line.length > 20 else line

    nodes, lines = network.nodes, lines_of(network)
    places = pd.Series(shapely.points(nodes[["x", "y"]].to_numpy()), index=nodes.index)
    pipes = network.links.loc[lines.index]
    live = layer(
        map(redrawn, lines),
        FACILITYID=lines.index,
        DIAMETER=pipes["diameter_mm"].to_numpy(),
        STATUS=np.where(pipes["closed"], "Closed", "In Service"),
        Shape_Length=shapely.length(lines.to_numpy()) / 111_000,
        **({"LENGTH": pipes["length_m"].to_numpy() / 0.3048} if lengths else {}),
    )
    old = [shapely.LineString(random.choice(places, 2, replace=False)) for _ in range(5)]
    mains = pd.concat([live, layer(old, FACILITYID=list("abcde"), DIAMETER=100, STATUS="Abandoned")], ignore_index=True)
    gates = shaken(_valve_places(network, network.valves), 0.05)
    air = shapely.line_interpolate_point(lines.to_numpy()[::3], 0.4, normalized=True)
    kinds = ["Gate"] * (len(gates) + 3) + ["Air Release"] * len(air)
    served, tanks = nodes[nodes["demand_m3_per_day"] > 0], nodes[nodes["kind"] == "tank"]
    layers = {
        "valves": layer([*gates, *gates[:3], *air], "EPSG:4326", VALVE_TYPE=kinds),
        "sources": layer(places[nodes["kind"] == "source"], "EPSG:3857"),
        "customers": layer(
            shaken(places[served.index].to_numpy(), 0.1), demand_m3_per_day=served["demand_m3_per_day"].to_numpy()
        ),
    }
    if len(tanks):
        layers["tanks"] = layer(places[tanks.index], name=tanks.index, volume_m3=tanks["volume_m3"].to_numpy())
    return mains.to_crs("EPSG:4326" if seed % 2 else "EPSG:3089"), layers
