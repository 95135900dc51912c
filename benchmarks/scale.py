"""From file to written register, on made-up networks of 10,000 and 100,000 pipes.

python benchmarks/scale.py
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from measure import measured
from synthetic import chain, town, valve_rows


def assess(make, pipe_count, valve_share):
    text, ends = make(pipe_count)
    with TemporaryDirectory() as name:
        model, valves = Path(name, "model.inp"), Path(name, "valves.csv")
        model.write_text(text)
        rows = valve_rows(((f"P{number}", pair) for number, pair in enumerate(ends)), valve_share)
        valves.write_text("link,node\n" + "".join(f"{link},{node}\n" for link, node in rows))
        return measured("assess", model, *(["--valves", valves] if rows else []), "--out", Path(name, "results"))


if __name__ == "__main__":
    cases = [("town, valves at 35% of ends", town, 0.35), ("town, no valves", town, 0), ("chain", chain, 0)]
    for label, make, share in cases:
        (small, _), (large, megabytes) = (assess(make, count, share) for count in (10_000, 100_000))
        print(f"{label}: {small:.1f} s and {large:.1f} s ({large / small:.1f} times), {megabytes:.0f} MB", flush=True)
