"""Networks built from shapes: small drawings with known answers, dirty random towns, and real layers."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, MultiLineString, MultiPoint, Point, box

from network import Network, find_segments
from network.errors import NetworkError
from network.geometry import plant
from network.geometry.building import build_network
from network.geometry.lines import Lines
from tests.paths import SHARED, needs_shared


def line(*numbers):
    return LineString(np.reshape(numbers, (-1, 2)))


STREET, BRANCH, WORKS = line(0, 0, 100, 0), line(40, 0, 40, 50), [Point(0, 0)]


def segments_of(built):
    valves = built.valves.query("link >= 0 and same_as < 0")[["link", "node"]]
    links = built.links[["start", "end", "kind", "closed", "one_way"]]
    return find_segments(Network(built.nodes[["x", "y"]], links, valves=valves))


def segment_lengths(built):
    lengths = built.links["length_m"].groupby(segments_of(built).of_link).sum()
    return sorted(lengths[lengths > 0].round(1))


def directions(built):
    return problems(built, "pump_direction")["message"].str.extract(r"to pump (.*)\. Check")[0].tolist()


def dry_mains(built):
    pipes = built.links.query("main >= 0")
    return sorted(set(pipes["main"][built.nodes["island"].to_numpy()[pipes["start"]] >= 0]))


def problems(built, kind):
    return built.problems[built.problems["kind"] == kind]


@pytest.mark.parametrize(
    ("other", "is_joined"),
    [
        (line(100, 0, 150, 0), True),
        (line(150, 0, 100.6, 0), True),
        (BRANCH, True),
        (line(40, 0.7, 40, 50), True),
        (line(40, -0.7, 40, 50), True),
        (line(40, 3, 40, 50), False),
        (line(40, -50, 40, 50), False),
        (line(0, 2, 100, 2), False),
    ],
)
def test_ends_join_ends_and_middles_but_crossings_do_not(other, is_joined):
    built = build_network([STREET, other], sources=[Point(0, 0)], plant_snap_m=1)
    assert dry_mains(built) == ([] if is_joined else [1])
    assert built.links["length_m"].sum() == pytest.approx(100 + other.length)
    assert built.links.query("main >= 0").groupby("main")["share"].sum().tolist() == pytest.approx([1, 1])


def test_a_crossing_with_a_shared_vertex_is_a_junction():
    built = build_network([line(0, 0, 40, 0, 100, 0), line(40, -50, 40, 0, 40, 50)], sources=WORKS)
    assert built.links.query("main >= 0")["length_m"].tolist() == [40, 60, 50, 50]
    assert dry_mains(built) == []


def test_junctions_that_are_drawn_properly_stay_apart():
    upper = [line(0, 30, 50, 0.5), line(50, 0.5, 100, 30)]
    assert dry_mains(build_network([line(0, 0, 50, 0), line(50, 0, 100, 0), *upper], sources=WORKS, snap_m=5)) == [2, 3]


def test_a_loose_end_joins_only_the_nearest_main():
    mains = [STREET, line(-50, 0.9, 150, 0.9), line(40, 0.2, 40, -50)]
    assert dry_mains(build_network(mains, sources=[Point(40, -50)], snap_m=0.8)) == [1]


def test_four_loose_ends_make_one_junction():
    mains = [line(0, 0, 49.6, 0), line(50.3, 0.1, 100, 0), line(49.7, 0.1, 50, 50), line(50.3, 0, 50, -50)]
    built = build_network(mains, sources=WORKS)
    assert len(built.nodes) == 5 + 1
    assert dry_mains(built) == []


@pytest.mark.parametrize("stub", [line(40, 0, 40, 0.8), line(40, 0.1, 40, 0.8), line(100, 0, 100.5, 0)])
def test_a_short_main_is_not_joined_back_on_itself(stub):
    built = build_network([STREET, stub])
    assert len(built.links) == len(built.nodes) - 1


def test_a_wide_join_is_listed_and_a_narrow_one_is_not():
    built = build_network([STREET, line(40, 4, 40, 50), line(70, 0.2, 70, 50)], sources=WORKS, snap_m=5)
    assert built.problems[["kind", "row", "other_row", "gap_m"]].values.tolist() == [["suspect_join", 1, 0, 4]]
    assert built.tolerances["snap_m"] == (5, False)


def test_the_tolerance_follows_the_gaps_in_the_data():
    branches = [line(10 * i, gap, 10 * i, 90) for i, gap in enumerate(np.linspace(0.1, 1.9, 40), 1)]
    built = build_network([line(0, 0, 500, 0), *branches, line(450, 4.5, 450, 90)], sources=WORKS)
    assert built.tolerances["snap_m"] == (2, True)
    assert dry_mains(built) == [41]


def test_stated_nodes_join_and_part_ends_whichever_way_they_are_drawn():
    mains = [STREET, line(200, 0, 108, 0), line(200.5, 0, 300, 0)]
    built = build_network(mains, sources=WORKS, end_names=[["a", "b"], ["b", "c"], ["d", None]])
    assert dry_mains(built) == [2]
    assert problems(built, "suspect_join")["gap_m"].tolist() == [8]


def test_odd_lines():
    ring = line(100, 0, 150, 0, 150, 50, 100, 0)
    parts = MultiLineString([[(0, 0), (30, 0), (30, 0)], [(30, 0), (100, 0)]])
    built = build_network([parts, ring, line(5, 5, 5, 5), None, LineString(), Point(1, 1)], sources=WORKS)
    assert sorted(problems(built, "no_length")["row"]) == [2, 3, 4, 5]
    assert built.links.query("main == 0")["share"].tolist() == pytest.approx([0.3, 0.7])
    assert (built.links["start"] != built.links["end"]).all()
    assert built.supplied_length_share == 1


@pytest.mark.parametrize("copy", [STREET, STREET.reverse(), line(0, 0.02, 50, 0, 100, 0.02), line(20, 0, 80, 0)])
def test_a_duplicate_does_not_bypass_a_valve(copy):
    built = build_network([STREET, copy], valves=[Point(30, 0)])
    assert segment_lengths(built) == [30, 70]
    assert problems(built, "duplicate")[["row", "other_row"]].values.tolist() == [[1, 0]]


@pytest.mark.parametrize("other", [line(90, 0, 200, 0), line(200, 0, 90, 0)])
def test_overlapping_ends_do_not_bypass_a_valve(other):
    built = build_network([STREET, other], valves=[Point(95, 0)])
    assert segment_lengths(built) == [95, 105]
    assert problems(built, "overlap")["length_m"].tolist() == [10]


def test_a_wide_tolerance_does_not_carry_a_tee_past_a_valve():
    mains = [STREET, line(100, 0, 200, 0), line(96, 0.1, 96, 50.1)]
    assert segment_lengths(build_network(mains, valves=[Point(98, 0)], snap_m=5)) == [102, 148]


def test_branches_that_nearly_face_each_other_make_one_cross():
    assert len(build_network([STREET, line(40, 0.6, 40, 50), line(40.2, -0.6, 40, -50)]).links) == 4


def test_mains_of_different_diameters_on_one_line_are_both_kept():
    built = build_network([STREET, STREET], diameters_mm=[100, 300])
    assert built.links["main"].tolist() == [0, 1]
    assert len(problems(built, "overlap")) == 1


@pytest.mark.parametrize(
    ("valve", "lengths"),
    [
        (Point(70, 0.4), [30, 120]),
        (MultiPoint([(40.2, 10)]), [40, 110]),
        (Point(40, 0), [50, 100]),
        (Point(40.1, -0.3), [50, 100]),
        (Point(40, 0.2), [50, 100]),
        (Point(40.2, 0), [60, 90]),
        (Point(39.8, 0), [40, 110]),
        (Point(70, 30), [150]),
    ],
)
@pytest.mark.parametrize("street", [[STREET], [line(0, 0, 40, 0), line(100, 0, 40, 0)]])
def test_a_valve_splits_the_right_main(street, valve, lengths):
    assert segment_lengths(build_network([*street, BRANCH], valves=[valve])) == lengths


def test_a_valve_on_a_junction_goes_on_the_narrowest_main():
    mains = [line(0, 0, 40, 0), line(100, 0, 40, 0), BRANCH]
    built = build_network(mains, valves=[Point(40, 0)], diameters_mm=[200, 100, 200])
    assert segment_lengths(built) == [60, 90]
    assert problems(built, "valve_at_junction")["other_row"].tolist() == [1]


def test_repeated_and_stray_valves():
    built = build_network([STREET], valves=[Point(30, 0), Point(60, 40), Point(30.2, 0.1), None, Point(30, 0)])
    assert built.valves["same_as"].tolist() == [-1, -1, 0, -1, 0]
    assert (built.valves["link"] >= 0).tolist() == [True, False, True, False, True]
    assert problems(built, "valve_off_main")[["row", "gap_m"]].values.tolist() == [[1, 40]]
    assert problems(built, "no_place")["row"].tolist() == [3]


def test_a_closed_valve_stops_supply_at_its_own_place():
    customers = [Point(29, 5), Point(31, 5)]
    built = build_network([STREET], valves=[Point(30, 0)], closed_valves=[True], sources=WORKS, customers=customers)
    assert built.supplied_length_share == pytest.approx(0.3)
    assert built.nodes["island"][built.customers["node"]].tolist() == [-1, 0]
    assert built.links["closed"][built.valves["link"]].all()
    assert built.problems["kind"].tolist() == ["island"]
    assert "closed valve" in built.problems["message"][0]


def test_customers_are_on_their_own_side_of_each_valve():
    places = [1, 29, 31, 59, 61, 99]
    valves = [Point(x, 0) for x in (0, 30, 60, 100)]
    built = build_network([STREET], valves=valves, customers=[*(Point(x, 20) for x in places), Point(0, 2000)])
    segments, served = segments_of(built), built.customers[:-1]
    assert pd.factorize(segments.of_node[served["node"]])[0].tolist() == [0, 0, 1, 1, 2, 2]
    assert (segments.of_node[served["node"]] == segments.of_link[served["link"]]).all()
    assert problems(built, "customer_off_main")["row"].tolist() == [6]


def test_a_closed_main_has_no_customers():
    built = build_network([STREET, BRANCH], closed_mains=[False, True], customers=[Point(41, 30)])
    assert built.customers["distance_m"].tolist() == [30]


@pytest.mark.parametrize("tank", [box(100, -10, 120, 10), box(102, -9, 116, 9), Point(109, 0)])
def test_a_tank_joins_its_inlet_and_outlet(tank):
    built = build_network([STREET, line(122, 0, 200, 0), line(0, 40, 200, 40)], sources=WORKS, tanks=[tank])
    assert dry_mains(built) == [2]
    assert built.nodes["tank"].tolist().count(0) == 1


def test_a_source_far_from_the_mains_is_never_joined_silently():
    built = build_network([STREET], sources=[Point(50, 30), Point(50, 900)])
    assert built.problems[["kind", "row", "gap_m"]].values.tolist() == [
        ["source_off_main", 1, 900],
        ["suspect_join", 0, 30],
    ]
    assert built.supplied_length_share == 1


def test_a_stray_end_does_not_take_a_source_from_its_nearest_main():
    assert dry_mains(build_network([STREET, line(50, 62, 50, 90)], sources=[Point(50, 30)])) == []


@pytest.mark.parametrize("mains", [[STREET], [STREET.reverse()], [line(0, 0, 47, 0), line(100, 0, 53, 0)]])
@pytest.mark.parametrize("source_x", [0, 100])
def test_pumps_on_one_site_are_in_parallel_and_face_away_from_the_source(mains, source_x):
    built = build_network(mains, sources=[Point(source_x, 0)], pumps=[Point(50, 1), Point(51, -1)])
    pumps, pipes = built.links.query("pump >= 0"), built.links.query("main >= 0")
    assert len(pumps.drop_duplicates(["start", "end"])) == 1
    suction = pipes[pipes[["start", "end"]].eq(pumps["start"].iloc[0]).any(axis=1)]
    assert [shape.distance(Point(source_x, 0)) for shape in suction["geometry"]] == [0]
    assert directions(built) == [plant.FROM_SOURCE] * 2
    assert built.supplied_length_share == 1


def test_a_pump_at_a_source_carries_all_its_water():
    built = build_network([STREET], sources=[Point(50, 30)], pumps=[Point(52, 30)])
    source = built.nodes.index[built.nodes["source"] == 0][0]
    assert built.links.query(f"start == {source} or end == {source}")["kind"].tolist() == ["pump"]
    assert built.supplied_length_share == 1


@pytest.mark.parametrize(
    ("layers", "reason"),
    [
        ({"sources": [Point(0, 0), Point(100, 0)]}, plant.FROM_NEARER_SOURCE),
        ({"tanks": WORKS}, plant.FROM_TANK),
        ({}, plant.AS_DRAWN),
    ],
)
def test_a_doubtful_direction_says_how_it_was_chosen(layers, reason):
    built = build_network([STREET], pumps=[Point(30, 0)], **layers)
    assert directions(built) == [reason]
    assert built.links.query("pump == 0")["start"].item() == built.links["end"][0]


def test_near_misses_come_in_order_of_the_length_that_they_would_bring_in():
    mains = [STREET, line(20, 4, 20, 54), line(80, 9, 80, 309), line(90, -80, 90, 20), line(900, 0, 910, 0)]
    built = build_network(mains, sources=WORKS)
    misses = problems(built, "near_miss")[["row", "other_row", "gap_m", "length_m"]]
    assert misses.values.tolist() == [[2, 0, 9, 300], [3, 0, 0, 100], [1, 0, 4, 50]]
    assert problems(built, "island")["length_m"].tolist() == [300, 100, 50, 10]


def test_a_gap_that_leaves_a_loop_open_is_listed():
    built = build_network([STREET, line(100, 0, 100, 50), line(100, 50, 40, 50, 40, 2)], sources=WORKS)
    assert built.problems[["kind", "row", "gap_m", "length_m"]].values.tolist() == [["near_miss", 2, 2, 0]]


@pytest.mark.parametrize(
    ("mains", "options", "cause"),
    [
        ([Point(0, 0)], {}, "none of the mains is a line"),
        ([], {}, "none of the mains is a line"),
        ([STREET], {"snap_m": -1}, "snap_m is -1"),
        ([STREET], {"valve_snap_m": np.nan}, "valve_snap_m is nan"),
        ([STREET], {"closed_valves": [True]}, "closed_valves has 1 values for 0"),
        ([STREET], {"end_names": ["a", "b"]}, "two names for each main"),
    ],
)
def test_bad_input(mains, options, cause):
    with pytest.raises(NetworkError, match=cause):
        build_network(mains, **options)


def test_the_nearest_place_is_that_of_brute_force():
    random = np.random.default_rng(0)
    shapes = shapely.linestrings(random.uniform(0, 900, (150, 1, 2)) + random.normal(0, 30, (150, 4, 2)).cumsum(axis=1))
    xy, among = random.uniform(-500, 1500, (2000, 2)), random.random(150) < 0.8
    lines = Lines(shapes, np.arange(150))
    places, distances = lines.nearest(xy, among)
    assert distances == pytest.approx(shapely.distance(shapely.points(xy)[:, None], shapes[among]).min(axis=1))
    assert np.hypot(*(lines.xy_at(places) - xy).T) == pytest.approx(distances)


def dirty_town(seed, side=9):
    """A made-up network, and its layers with slips of drawing. There is a customer beside the middle of each link."""
    random = np.random.default_rng(seed)
    grid = np.arange(side * side).reshape(side, side)
    xy = np.column_stack(np.divmod(grid.ravel(), side)) * 100 + random.uniform(-20, 20, (side * side, 2)) + 5e6
    edges, runs = [], []
    for street in [*grid, *grid.T]:
        run = []
        for pair in pairwise(street):
            is_laid = random.random() < 0.85
            if not is_laid or random.random() < 0.5:
                runs, run = [*runs, run], []
            if is_laid:
                edges.append(pair)
                run = [*(run or pair[:1]), pair[1]]
        runs.append(run)

    mains = []
    for run in filter(None, runs):
        points = xy[run]
        points[[0, -1]] += random.uniform(-0.3, 0.3, (2, 2)) * (random.random((2, 1)) < 0.7)
        points = points[:: random.choice([1, -1])]
        mains.append(MultiLineString(list(pairwise(points))) if random.random() < 0.2 else LineString(points))
    mains += [main.reverse() for main in mains if random.random() < 0.05]

    valves, points = [], []
    for link, pair in enumerate(edges):
        for node, other in (pair, pair[::-1]):
            if random.random() < 0.35:
                valves.append((link, node))
                heading = (xy[other] - xy[node]) / np.hypot(*(xy[other] - xy[node]))
                points += [xy[node] + 2 * heading + random.uniform(-0.3, 0.3, 2)] * random.choice([1, 1, 2])
    links = pd.DataFrame(edges, columns=["start", "end"]).assign(length_m=np.hypot(*np.diff(xy[edges], axis=1)[:, 0].T))
    network = Network(pd.DataFrame(index=grid.ravel()), links, valves=pd.DataFrame(valves, columns=["link", "node"]))
    customers = shapely.points(xy[edges].mean(axis=1) + random.uniform(-8, 8, (len(edges), 2)))
    return network, [mains[row] for row in random.permutation(len(mains))], shapely.points(points), customers


@pytest.mark.parametrize("seed", range(20))
def test_a_dirty_drawing_gives_back_the_same_segments(seed):
    network, mains, valves, customers = dirty_town(seed)
    built = build_network(mains, valves=valves, customers=customers)
    truth, found = find_segments(network).of_link, segments_of(built)
    labels = found.of_node[built.customers["node"]]
    assert pd.factorize(labels)[0].tolist() == pd.factorize(truth)[0].tolist()
    assert (built.valves["same_as"] < 0).sum() == len(network.valves)
    assert built.links["length_m"].sum() == pytest.approx(network.links["length_m"].sum(), rel=0.002)
    # The two sides of each valve are the same too, so no join is missing.
    assert len(built.links) - len(built.nodes) == len(network.links) - len({*network.start, *network.end})


@pytest.mark.parametrize("seed", range(15))
def test_a_tangle_of_shapes_gives_a_consistent_network(seed):
    random = np.random.default_rng(seed)
    step = random.choice([0.02, 0.4, 3, 40])

    def places(*shape):
        return random.integers(8, size=(*shape, 2)) * step + random.normal(
            0, random.choice([0, 0.004, 0.2]), (*shape, 2)
        )

    counts = {"valves": 25, "customers": 30, "sources": 3, "tanks": 3, "pumps": 4}
    layers = {name: shapely.points(places(random.integers(count))) for name, count in counts.items()}
    mains = shapely.linestrings(places(random.integers(2, 25), random.integers(2, 5)))
    built = build_network(mains, closed_valves=random.random(len(layers["valves"])) < 0.2, **layers)
    segments, pipes = segments_of(built), built.links.query("main >= 0")
    assert (segments.of_node[built.customers["node"]] == segments.of_link[built.customers["link"]]).all()
    assert shapely.length(pipes["geometry"].to_numpy()) == pytest.approx(pipes["length_m"].to_numpy())
    assert {*pipes["main"], *built.problems.query("kind in ['duplicate', 'no_length']")["row"]} == {*range(len(mains))}


@needs_shared
def test_narok_is_supplied_from_its_tanks():
    pyogrio = pytest.importorskip("pyogrio")
    pipes, tanks = (
        pyogrio.read_dataframe(SHARED / "gis/narok/narok.gpkg", layer=layer).geometry for layer in ("pipes", "tanks")
    )
    assert build_network(pipes, sources=tanks).supplied_length_share > 0.95


@needs_shared
@pytest.mark.parametrize(("use_names", "least_true", "most_false"), [(False, 0.95, 60), (True, 1, 0)])
def test_ky4_gets_its_joins_back(use_names, least_true, most_false):
    layer = pytest.importorskip("pyogrio").read_dataframe(SHARED / "gis/ky4_disconnected_pipes.geojson")
    names = layer[["start_node_name", "end_node_name"]].to_numpy()
    mains = shapely.transform(layer.geometry.to_numpy(), lambda feet: feet * 1200 / 3937)
    pieces = build_network(mains, snap_m=12, end_names=names if use_names else None).links.groupby("main")
    nodes = np.column_stack([pieces["start"].first(), pieces["end"].last()])
    ends = pd.DataFrame({"true": names.ravel(), "built": nodes.ravel()})

    def pairs(*columns):
        sizes = ends.groupby(list(columns)).size()
        return (sizes * (sizes - 1) // 2).sum()

    assert pairs("true", "built") >= least_true * pairs("true")
    assert pairs("built") - pairs("true", "built") <= most_false
