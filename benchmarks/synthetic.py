"""Made-up networks of any size, as the text of an .inp file and a valve table."""

import random
from math import isqrt


def town(pipe_count, seed=1):
    """A street grid with loops and dead ends, two reservoirs, and a tank and check valves here and there."""
    rng = random.Random(seed)
    side = isqrt(round(pipe_count / 1.2))
    count = side * side
    tree, spare = [], []
    for node in range(1, count):
        before = [node - 1] * bool(node % side) + [node - side] * (node >= side)
        rng.shuffle(before)
        tree.append((before[0], node))
        spare += [(other, node) for other in before[1:]]
    tanks = rng.sample(range(count), max(pipe_count // 2500, 1))
    ends = [("R1", 0), ("R2", count - 1), *((node, f"T{node}") for node in tanks), *tree]
    ends += rng.sample(spare, pipe_count - len(ends))
    places = [(node, node % side, node // side) for node in range(count)]
    places += [("R1", -1, 0), ("R2", side, side - 1), *((f"T{n}", n % side + 0.5, n // side + 0.5) for n in tanks)]
    return _inp(rng, count, ends, ["R1", "R2"], [f"T{node}" for node in tanks], places, check_valves=0.002), ends


def chain(pipe_count, seed=1):
    """One main from a reservoir, with a tank halfway."""
    tank = pipe_count // 2
    ends = [("R1", 0), *((node - 1, node) for node in range(1, pipe_count - 1)), (tank, "T")]
    return _inp(random.Random(seed), pipe_count - 1, ends, ["R1"], ["T"], [], check_valves=0), ends


def valve_rows(ends_by_link, share, seed=1):
    """A valve at a share of the pipe ends."""
    places = [(link, node) for link, ends in ends_by_link for node in ends]
    return random.Random(seed).sample(places, round(share * len(places)))


def _inp(rng, junction_count, ends, reservoirs, tanks, places, check_valves):
    sections = {
        "JUNCTIONS": [f"{node} 0 {rng.uniform(0, 10):.2f}" for node in range(junction_count)],
        "RESERVOIRS": [f"{name} 60" for name in reservoirs],
        "TANKS": [f"{name} 40 4 1 6 15 0" for name in tanks],
        "PIPES": [
            f"P{number} {start} {end} {rng.uniform(20, 200):.1f} {rng.choice([100, 150, 150, 200, 300])} 120 0 "
            + ("CV" if rng.random() < check_valves else "Open")
            for number, (start, end) in enumerate(ends)
        ],
        "OPTIONS": ["Units CMD"],
        "COORDINATES": [f"{name} {100 * x} {100 * y}" for name, x, y in places],
        "END": [],
    }
    return "".join(f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in sections.items())
