"""Builds a `Study` from a study file or a bare model, with options that override the file."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np

from failure_models import BreakModel, RepairClasses, published
from failure_models.published_rates import PUBLISHED
from faulttree.errors import did_you_mean
from network import Network, NetworkError
from network.inp.reader import from_wntr, parse_inp
from network.model import VALVE_KINDS
from network.outages.graph import Storage
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.customers import read_critical, read_customers, read_zones
from waterrisk.inputs.network_tables import read_network
from waterrisk.inputs.pipe_table import read_assets
from waterrisk.inputs.study_file import NetworkSection, RepairClass, StudyFile, parse_study
from waterrisk.inputs.valves import with_valve_links, with_valve_table
from waterrisk.study import Equipment, Study
from waterrisk.tables.numbers import Decimal
from waterrisk.tables.reader import Reader, TableSource
from waterrisk.tables.table import Table

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

StudySource: TypeAlias = "str | os.PathLike[str] | Network | WaterNetworkModel"


class Options(TypedDict, total=False):
    """Each has the meaning of the flag or study key of its name. None is the same as leaving it out."""

    valves: TableSource | None
    valve_links: str | Sequence[str] | None
    pipes: TableSource | None
    zones: TableSource | None
    customers: TableSource | None
    critical_customers: TableSource | None
    storage: Storage | None
    order: int | None
    year: int | None
    break_model: str | BreakModel | None
    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    decimal: Decimal | None
    encoding: str | None


def load_study(source: StudySource, **options: Unpack[Options]) -> Study:
    """Read a study file, an `.inp` file, a `wntr` model or a `Network`, with its tables.

    A table is a path or a DataFrame. Raises `InputError` for any fault in the input.
    """
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option '{name}'.{did_you_mean(name, Options.__annotations__)}")
    try:
        return _Loader(source, {name: value for name, value in options.items() if value is not None}).study()
    except NetworkError as error:
        raise InputError(str(error)) from None


class _Loader:
    def __init__(self, source: StudySource, options: dict[str, Any]) -> None:
        self.source, self.options = source, options
        self.path = Path(source) if isinstance(source, str | os.PathLike) else None
        self.reader = Reader(encoding=options.get("encoding"))
        self.file = StudyFile(version=1, network=NetworkSection())
        self.is_study_file = False
        self.tables: dict[str, Table] = {}
        self.text = ""
        if self.path:
            self.text = self.reader.text(self.path)
            named_so = self.path.suffix.lower() == ".toml"
            self.is_study_file = named_so or bool(re.search(r"^\[network\]", self.text, re.MULTILINE))
            if self.is_study_file:
                self.file = parse_study(self.text, self.path.name)
        stated = self.file.tables
        self.reader.encoding = options.get("encoding", stated.encoding)
        self.reader.decimal = options.get("decimal", stated.decimal)
        self.reader.columns = {**stated.columns, **options.get("columns", {})}
        self.reader.units = {**stated.units, **options.get("units", {})}
        self.reader.check_options(layouts.ALL)

    def study(self) -> Study:
        network = self._with_detention(self._with_valves(self._network()))
        for layout in (layouts.PIPES, layouts.ZONES, layouts.CUSTOMERS, layouts.CRITICAL_CUSTOMERS):
            if (source := self._table_source(layout.name)) is not None:
                self.tables[layout.name] = self.reader.table(source, layout)
        nodes = network.nodes.index
        zones = self._first_with("zone", ["zones", "nodes"])
        counts = self._first_with("customers", ["customers", "zones", "nodes"])
        marked = [table for name, table in self.tables.items() if "critical" in table or name == "critical_customers"]
        settings: dict[str, Any] = {
            "name": self._name(),
            "assets": read_assets(self.tables["pipes"], network) if "pipes" in self.tables else None,
            "zones": read_zones(zones, nodes) if zones else None,
            "customers": read_customers(counts, nodes) if counts else None,
            "critical_customers": tuple(dict.fromkeys(it for table in marked for it in read_critical(table, nodes))),
            "equipment": self._equipment(network),
            "break_model": self._break_model(),
            "repair_model": self._repair_model(self.file.failures.repair_classes),
            "year": self.options.get("year", self.file.year),
            "storage": self.options.get("storage", self.file.network.storage),
            "order": self.options.get("order", self.file.assumptions.order),
            "use_per_head_litres_per_day": self.file.assumptions.use_per_head_litres_per_day,
        }
        self.reader.finish()
        return Study(
            network=network,
            files=tuple(dict.fromkeys(self.reader.files)),
            warnings=tuple(dict.fromkeys(self.reader.warnings)),
            **{name: value for name, value in settings.items() if value is not None},
        )

    def _name(self) -> str | None:
        if self.file.name or not self.path:
            return self.file.name
        if self.file.network.model:
            return self._beside(self.file.network.model).stem
        return self.path.resolve().parent.name if self.path.stem == "study" else self.path.stem

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.path.name}: {message}" if self.path and self.is_study_file else message)

    def _beside(self, written: str) -> Path:
        assert self.path
        if not written.isprintable():
            raise self._error(f"TOML read a \\ in the path {written!r} as an escape. Write the path with / instead.")
        return self.path.parent / Path(written.replace("\\", "/")).expanduser()

    def _table_source(self, name: str) -> TableSource | None:
        written = getattr(self.file.network, name)
        source: TableSource | None = self.options[name] if name in self.options else written and self._beside(written)
        return None if isinstance(source, str) and not source else source

    def _first_with(self, role: str, names: list[str]) -> Table | None:
        return next((self.tables[name] for name in names if role in self.tables.get(name, ())), None)

    def _network(self) -> Network:
        stated = self.file.network
        if isinstance(self.source, Network):
            return self.source
        if self.path is None:
            if not hasattr(self.source, "junction_name_list"):
                raise TypeError(f"give a path, a wntr model or a Network, not {type(self.source).__name__}.")
            network, warnings = from_wntr(self.source)
        elif not self.is_study_file:
            network, warnings = parse_inp(self.text, self.path.name)
        elif stated.model and not (stated.nodes or stated.links):
            path = self._beside(stated.model)
            network, warnings = parse_inp(self.reader.text(path), path.name)
        elif stated.nodes and stated.links and not stated.model:
            self.tables["nodes"] = self.reader.table(self._beside(stated.nodes), layouts.NODES)
            return read_network(self.tables["nodes"], self.reader.table(self._beside(stated.links), layouts.LINKS))
        else:
            raise self._error('under [network], give either model = "town.inp", or both nodes and links.')
        self.reader.warnings += warnings
        return network

    def _with_valves(self, network: Network) -> Network:
        names = self.options.get("valve_links", self.file.network.valve_links) or []
        names = [part.strip() for name in ([names] if isinstance(names, str) else names) for part in name.split(",")]
        if any(names):
            network = with_valve_links(network, [name for name in names if name], self.reader.warnings)
        if (source := self._table_source("valves")) is not None:
            network = with_valve_table(network, self.reader.table(source, layouts.VALVES))
        return network

    def _with_detention(self, network: Network) -> Network:
        stated = self.file.network.detention_hours
        if not stated:
            return network
        self._check_ids(list(stated), network.nodes.index[network.nodes["kind"] == "tank"].tolist(), "tank")
        nodes = network.nodes.copy()
        nodes.loc[list(stated), "detention_hours"] = np.array(list(stated.values()), dtype=np.float64)
        return replace(network, nodes=nodes)

    def _equipment(self, network: Network) -> tuple[Equipment, ...]:
        """Later entries of the study file override earlier ones, and a link table's own rate overrides all."""
        links = network.links[network.links["kind"] != "pipe"]
        kinds = links["kind"].where(~links["kind"].isin(VALVE_KINDS), "valve")
        known = {kind: links.index[kinds == kind].tolist() for kind in ("pump", "valve")}
        known["source"] = network.nodes.index[network.nodes["kind"] == "source"].tolist()
        rates: dict[tuple[str, str], tuple[float, float]] = {}
        for entry in self.file.failures.equipment:
            self._check_ids(entry.ids or [], known[entry.kind], entry.kind)
            if not known[entry.kind]:
                self.reader.warnings.append(f"The study gives a rate for each {entry.kind}, but the network has none.")
            for name in known[entry.kind] if entry.ids is None else entry.ids:
                rates[entry.kind, name] = entry.failures_per_year, entry.repair_hours
        if "breaks_per_year" in links:
            for name, rate, hours in links[["breaks_per_year", "repair_hours"]].dropna().itertuples():
                rates[kinds[name], name] = rate, hours
        return tuple(Equipment(*key, *figures) for key, figures in rates.items())

    def _check_ids(self, names: list[str], known: list[str], noun: str) -> None:
        for name in sorted(set(names) - set(known)):
            raise self._error(f"the network has no {noun} '{name}'.{did_you_mean(name, known) or ' Correct the ID.'}")

    def _break_model(self) -> BreakModel | None:
        model: str | BreakModel | None = self.options.get("break_model", self.file.failures.model)
        if not isinstance(model, str):
            return model
        if model.lower() not in PUBLISHED:
            raise InputError(
                f"unknown break model '{model}'.{did_you_mean(model, PUBLISHED)} Use {', '.join(PUBLISHED)}."
            )
        return published(model.lower())

    def _repair_model(self, classes: list[RepairClass] | None) -> RepairClasses | None:
        if classes is None:
            return None
        try:
            return RepairClasses(
                from_mm=tuple(it.from_mm for it in classes), mean_hours=tuple(it.hours for it in classes)
            )
        except ValueError as error:
            raise self._error(f"in repair_classes, {error}") from None
