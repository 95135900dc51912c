"""Closes every segment of a study in its EPANET model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from network import NetworkError, Segments
from network.arrays import Floats, Ints
from network.hydraulics.closures import ClosureJob, Outcome, closure_job, closure_solver
from network.hydraulics.model import Model, NewPipe, Pressures, intact_state
from network.hydraulics.solver import Solution
from network.hydraulics.sweep import SweepOptions, sweep
from network.inp.edit import mended
from network.inp.faults import refuse_unsolvable
from network.outages.areas import Areas
from riskbase.wording import counted
from waterrisk.errors import InputError
from waterrisk.study.model import Study

_SMALLEST_MM = 1.0
# What a new link that has only a rate is solved as.
_UNSIZED_M, _UNSIZED_MM = 10.0, 600.0


@dataclass(frozen=True, eq=False)
class Closures:
    """What EPANET gave for the intact network, and for each of the `areas` when it was shut."""

    areas: Areas
    job: ClosureJob
    intact: Solution
    intact_measures: tuple[float, float]
    outcomes: list[Outcome]
    undelivered_when_intact: Floats | None

    @property
    def clock(self) -> str:
        return clock(self.job.state.seconds)

    def cut_off(self, unit: int) -> Ints:
        """The nodes with demand that a closure leaves with no open path, and that had one."""
        dry = self.job.dry.of(unit)[len(self.job.dry.always) :]
        return dry[self.job.state.demand_m3_per_day[dry] > 0]


def clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"


def pressures_of(study: Study) -> Pressures:
    return Pressures(
        required_m=study.required_pressure_m, minimum_m=study.minimum_pressure_m, by_demand=study.pressure_by_demand
    )


def hydraulic_model(study: Study, assets: pd.DataFrame) -> Model:
    """The study's `.inp`, with the mains that works have added or resized. Raises `InputError` if it has none."""
    if study.inp is None:
        raise InputError(f"{study.name}: pressures need an EPANET model. Give an .inp file in place of the tables.")
    text, original = study.inp
    try:
        refuse_unsolvable(text, study.network)
    except NetworkError as error:
        raise InputError(f"{study.name}: no pressures can be worked out.\n{error}") from None
    nodes, links = study.network.nodes, study.network.links
    sizes = assets.groupby("pipe")[["diameter_mm", "resized_mm"]].min()
    resized = sizes["resized_mm"].dropna()
    known = links.index.isin(original.links.index)
    tiny = links.index[known & (links["kind"] == "pipe") & (links["diameter_mm"] < _SMALLEST_MM)].difference(
        resized.index
    )
    if len(tiny) > known.sum() / 2:
        raise InputError(
            f"{study.name}: the diameters of {counted(len(tiny), 'pipe')} are placeholders under 1 mm, so no pressure "
            "can be worked out. Give the real sizes in the model."
        )
    resized = resized[resized.index.isin(original.links.index)]
    resized = resized[resized != original.links["diameter_mm"][resized.index]]
    model = Model(
        text=mended(text)[0],
        nodes=tuple(original.nodes.index),
        links=tuple(original.links.index),
        diameters_mm=tuple(zip(resized.index, resized, strict=True)),
    )
    added = links.assign(diameter_mm=sizes["diameter_mm"])[~known].fillna(
        {"length_m": _UNSIZED_M, "diameter_mm": _UNSIZED_MM}
    )
    fed = added[~added["start"].isin(original.nodes.index)]
    heads = intact_state(model, pressures_of(study), study.at_seconds).heads_m if len(fed) else np.empty(0)
    return replace(
        model,
        nodes=tuple(nodes.index),
        links=tuple(links.index),
        new_source_heads_m=tuple(
            dict(
                zip(fed["start"], heads[original.nodes.index.get_indexer(pd.Index(fed["end"]))].tolist(), strict=True)
            ).items()
        ),
        new_pipes=tuple(NewPipe(*row) for row in added[list(NewPipe._fields[1:])].itertuples()),
    )


def close_segments(
    study: Study,
    assets: pd.DataFrame,
    segments: Segments,
    areas: Areas,
    running: SweepOptions,
    hours: Floats | None = None,
) -> Closures:
    """Shuts each area in turn. With `hours`, each closure is also followed for that long. Raises `InputError`."""
    try:
        model, pressures = hydraulic_model(study, assets), pressures_of(study)
        job = closure_job(
            study.network, segments, areas, model, pressures, intact_state(model, pressures, study.at_seconds), hours
        )
        with closure_solver(job) as closer:
            baseline = None if hours is None else closer.undelivered_when_intact()
            return Closures(areas, job, closer.intact, closer.measures(closer.intact), sweep(closer, running), baseline)
    except NetworkError as error:
        raise InputError(f"{study.name}: {error}") from None
