"""Made-up waterworks, each with a few candidate works, drawn from a seed.

One to three zones draw on treatment works, well fields or each other, through pump stations and trunks. Most have a
tank. The duty plant meets the peak month with a margin, or the peak hour where no tank evens it out. Any standby comes
on top of that.
"""

import random
from dataclasses import dataclass, field
from itertools import pairwise
from math import exp, log
from pathlib import Path

import numpy as np
import pandas as pd

_DAY = [0.45, 0.4, 0.35, 0.35, 0.45, 0.75, 1.3, 1.6, 1.5, 1.25, 1.15, 1.1]
_DAY += [1.1, 1.05, 1.0, 1.0, 1.1, 1.3, 1.45, 1.4, 1.2, 1.0, 0.8, 0.55]


def write_waterworks(seed: int, folder: Path) -> Path:
    """Write a study and its two tables, and give the study's path. Its scenarios all cost the same."""
    rng = random.Random(seed)
    swing = rng.uniform(0.05, 0.4)
    monthly = (1 + swing * np.cos((np.arange(12) - 6) * np.pi / 6)).round(3)
    hourly = np.array(_DAY) if rng.random() < 0.3 else np.ones(24)
    works = _Waterworks(rng, monthly.max() / monthly.mean(), hourly.max() / hourly.mean())
    works.add_zones(rng.choice([1, 2, 2, 3]))

    lines = ["version = 1", f'name = "Made-up waterworks {seed}"', "year = 2026"]
    lines += ["[network]", 'nodes = "nodes.csv"', 'links = "links.csv"', "[demand]", f"monthly = {monthly.tolist()}"]
    if hourly.max() > 1:
        lines.append(f"hourly = {hourly.tolist()}")
    lines += works.equipment
    for name in rng.sample(sorted(works.candidates), min(rng.randint(3, 5), len(works.candidates))):
        lines += ["[[scenarios]]", f'name = "{name}"', "cost = 100_000", works.candidates[name]]
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(works.nodes).round(4).to_csv(folder / "nodes.csv", index=False)
    pd.DataFrame(works.links).round(4).to_csv(folder / "links.csv", index=False)
    (folder / "study.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "study.toml"


@dataclass
class _Waterworks:
    """The rows of the tables and the lines of the study, so far. The peaks are multiples of the mean demand."""

    rng: random.Random
    peak_month: float
    peak_hour: float
    nodes: list[dict] = field(default_factory=list)
    links: list[dict] = field(default_factory=list)
    equipment: list[str] = field(default_factory=list)
    candidates: dict[str, str] = field(default_factory=dict)

    def add_zones(self, count: int) -> None:
        """The first zone has its own sources. Most others draw on an earlier one."""
        rng, zones = self.rng, "ABC"[:count]
        demand = {zone: self._between(*((2000, 20_000) if zone == "A" else (500, 5000))) for zone in zones}
        feeder = {zone: rng.choice(zones[:at]) for at, zone in enumerate(zones) if at and rng.random() < 0.75}
        has_tank = {zone: rng.random() < 0.75 for zone in zones}

        def carried(zone: str) -> float:
            return demand[zone] + sum(carried(it) for it in zones if feeder.get(it) == zone)

        streets = {}
        for zone in zones:
            peak = carried(zone) * self.peak_month * (1 if has_tank[zone] else self.peak_hour)
            inlet, duty = f"{zone} {'tank' if has_tank[zone] else 'inlet'}", peak * rng.uniform(1.1, 1.6)
            if has_tank[zone]:
                volume = carried(zone) * self._between(4, 48) / 24
                self._node(inlet, zone, "tank", volume_m3=round(volume))
                self.candidates[f"enlarge {inlet}"] = (
                    f'storage = {{ tank = "{inlet}", volume_m3 = {1.5 * volume:.0f} }}'
                )
            else:
                self._node(inlet, zone)
            if zone in feeder:
                self._conveyance(zone, rng.choice(streets[feeder[zone]]), inlet, duty, is_pumped=rng.random() < 0.75)
            else:
                self._sources(zone, inlet, duty)
            streets[zone] = self._streets(zone, inlet, demand[zone])

    def _sources(self, zone: str, inlet: str, duty: float) -> None:
        """A treatment works, a well field, or both with a share of the duty each."""
        rng = self.rng
        of_works = rng.choice([0, 1, rng.uniform(0.4, 0.8)])
        if of_works:
            self._node(name := f"{zone} works", zone, "source", capacity_m3_per_day=round(1.2 * of_works * duty))
            self._fails([name], self._repair(self._between(0.1, 1.5), self._between(6, 36)))
            self._conveyance(zone, name, inlet, of_works * duty, is_pumped=rng.random() < 0.75)
        if of_works < 1:
            needed, header = rng.randint(1, 4), self._node(f"{zone} well field", zone)
            wells = [f"{zone} well {it + 1}" for it in range(needed + rng.choice([0, 1, 1, 2]))]
            for well in wells:
                yields = (1 - of_works) * duty / needed * rng.uniform(1, 1.3)
                self._node(well, zone, "source", capacity_m3_per_day=round(yields))
                self._main(f"{well} main", well, header, self._between(0.01, 0.1), 8)
            self._fails(wells, self._repair(self._between(0.5, 3), self._between(24, 168)))
            self.candidates[f"another {zone} well"] = f'duplicate = ["{wells[0]}"]'
            self._trunks(f"{zone} well trunk", header, inlet, (1 - of_works) * duty)

    def _conveyance(self, zone: str, start: str, end: str, duty: float, is_pumped: bool) -> None:
        """Trunks, perhaps after a station of one to three duty and assist pumps and perhaps a standby."""
        rng = self.rng
        if is_pumped:
            needed, header = rng.choice([1, 1, 2, 2, 3]), self._node(f"{zone} station", zone)
            repair = self._repair(self._between(0.5, 4), self._between(8, 96))
            for it in range(needed + (rng.random() < 0.7)):
                pump = {"link": f"{zone} pump {it + 1}", "from": start, "to": header, "kind": "pump"}
                self.links.append(pump | repair | {"capacity_m3_per_day": round(duty / needed)})
            self.candidates[f"another {zone} pump"] = f'duplicate = ["{zone} pump 1"]'
            start = header
        self._trunks(f"{zone} trunk", start, end, duty)

    def _trunks(self, name: str, start: str, end: str, duty: float) -> None:
        """One trunk, or two of which each may be too small alone."""
        rng, rate, hours = self.rng, self._between(0.1, 1.5), self._between(10, 36)
        count = rng.choice([1, 1, 2])
        limit = round(duty * rng.uniform(0.6, 1)) if count == 2 and rng.random() < 0.6 else None
        for it in range(count):
            self._main(f"{name} {it + 1}", start, end, rate, hours, capacity_m3_per_day=limit)
        self.candidates[f"twin {name} 1"] = f'duplicate = ["{name} 1"]'
        self.candidates[f"renew {name} 1"] = f'replace = ["{name} 1"]'

    def _streets(self, zone: str, inlet: str, demand: float) -> list[str]:
        """A ring or a branch of three to five districts, perhaps with a spur. Gives the districts."""
        rng = self.rng
        names, has_spur = [f"{zone}{it + 1}" for it in range(rng.randint(3, 5))], rng.random() < 0.5
        shares = [rng.uniform(0.5, 1.5) for _ in names] + [rng.uniform(0.05, 0.4) if has_spur else 0]
        for name, share in zip([*names, f"{zone} village"], shares, strict=True):
            if share:
                self._node(name, zone, demand_m3_per_day=round(demand * share / sum(shares)))
        route = [inlet, *names, inlet] if rng.random() < 0.8 else [inlet, *names]
        for at, ends in enumerate(pairwise(route)):
            self._main(f"{zone} main {at + 1}", *ends, self._between(0.03, 0.4), self._between(6, 14))
        self.candidates[f"renew {zone} main 1"] = f'replace = ["{zone} main 1"]'
        if has_spur:
            self._main(f"{zone} spur", rng.choice(names), f"{zone} village", self._between(0.05, 0.5), 8)
            self.candidates[f"twin {zone} spur"] = f'duplicate = ["{zone} spur"]'
        return names

    def _node(self, name: str, zone: str, kind: str = "junction", **figures: float) -> str:
        self.nodes.append({"node": name, "kind": kind, "zone": zone, "demand_m3_per_day": 0} | figures)
        return name

    def _main(self, name: str, start: str, end: str, rate: float, hours: float, **figures: float | None) -> None:
        self.links.append(
            {"link": name, "from": start, "to": end, "kind": "pipe"} | self._repair(rate, hours) | figures
        )

    def _repair(self, rate: float, hours: float) -> dict[str, float]:
        return {"breaks_per_year": rate, "repair_hours": hours, "repair_sd_hours": hours * self.rng.uniform(0.3, 1)}

    def _fails(self, sources: list[str], repair: dict[str, float]) -> None:
        self.equipment += ["[[failures.equipment]]", 'kind = "source"', f"ids = {sources}"]
        self.equipment += [f"{key.replace('breaks', 'failures')} = {value:.4g}" for key, value in repair.items()]

    def _between(self, low: float, high: float) -> float:
        """A number whose logarithm is uniform."""
        return exp(self.rng.uniform(log(low), log(high)))
