"""Fills in what a layer of mains leaves out: from a pipe table, and failing that from the other mains."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.gis.mains import Mains
from waterrisk.inputs.pipe_table import pipe_facts
from waterrisk.study.inventory import RATES
from waterrisk.tables.columns import column_option
from waterrisk.tables.reader import Reader, TableSource, warn_of_loss

_USUAL_MM = 150.0


def with_pipe_table(mains: Mains, reader: Reader, source: TableSource) -> Mains:
    """The mains, with what a table says of them by ID in place of what their layer does."""
    table = reader.table(source, layouts.PIPES).without_repeats()
    table.unique_ids("id")
    ids = pd.Index(mains.facts["asset"])
    places = table.lookup("id", ids, "main", strict=False)
    strays = table.texts("id")[places < 0]
    if len(strays) == len(table):
        raise InputError(
            f"{table.source}: no ID in column '{table.headers['id']}' ({listed(strays, most=3)}) is that of a main "
            f"({listed(ids, most=3)}). Name the column that holds the mains' IDs, with {column_option('pipes.id')}."
        )
    if len(strays):
        warn_of_loss(
            table, len(strays), f"{counted(len(strays), 'row')} left out, naming no live main: {listed(strays)}."
        )
    table, places = table.where(places >= 0), places[places >= 0]
    table.refuse(pd.Series(places).duplicated(), "id", "main '{}' already has a row. Keep one of the two.")
    stated, facts = pipe_facts(table).set_axis(places).reindex(mains.facts.index), mains.facts.copy()
    facts.loc[stated[RATES].notna().any(axis=1), RATES] = np.nan
    for name in stated:
        facts[name] = np.where(stated[name].isna(), facts[name], stated[name])
    return replace(mains, facts=facts)


def with_diameters(mains: Mains, reader: Reader) -> tuple[Mains, dict[str, str]]:
    """Give mains with no diameter the middle one of their kind. Also gives the assumption, if one was needed.

    Their kind is their layer and type of main; failing that their layer; and failing that all mains.
    """
    facts = mains.facts
    sizes = facts["diameter_mm"]
    if not (unknown := sizes.isna()).any():
        return mains, {}
    for kind in ([facts["layer"], facts["transmission"].fillna(0)], [facts["layer"]], [np.zeros(len(facts))]):
        sizes = sizes.fillna(facts["diameter_mm"].groupby(kind).transform("quantile", 0.5, interpolation="lower"))
    sizes = sizes.fillna(_USUAL_MM)
    taken = listed(f"{size:g}" for size in sorted(set(sizes[unknown])))
    how = "a usual size" if unknown.all() else "the middle size of the others"
    meaning = (
        f"No diameter is known for {counted(int(unknown.sum()), 'main')}, "
        f"{facts['length_m'][unknown].sum() / facts['length_m'].sum():.1%} of the length. They take {how}, {taken} mm"
    )
    reader.warnings.append(
        f"{meaning}: {listed(facts['asset'][unknown])}. Break rates and repair times rest on diameters, so fill them "
        f"in, name their column with {column_option('pipes.diameter')}, or give a table with {option('pipes')}."
    )
    return replace(mains, facts=facts.assign(diameter_mm=sizes)), {"diameters": f"{meaning}."}
