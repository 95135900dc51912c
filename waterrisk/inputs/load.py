"""Builds a `Study` from a study file or a bare model, with options that override the file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import numpy as np

from failure_models import BreakModel, FittedModels, RepairClasses, RepairModel
from network import Network, NetworkError
from network.inp.reader import parse_inp, wntr_text
from network.outages.graph import Storage
from riskbase.wording import did_you_mean
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.customers import read_critical, read_customers, read_zones
from waterrisk.inputs.equipment import check_ids, failing_equipment
from waterrisk.inputs.failures import ModelSource, named_model
from waterrisk.inputs.network_tables import read_network
from waterrisk.inputs.pipe_table import read_assets
from waterrisk.inputs.study_file import NetworkSection, StudyFile, parse_study
from waterrisk.inputs.valves import as_reliability, read_valves, with_valve_links
from waterrisk.inputs.works import read_scenarios, read_unit_costs
from waterrisk.scenarios import AddValve
from waterrisk.study.economics import Economics
from waterrisk.study.model import DetentionRule, Study
from waterrisk.tables.reader import Reader, TableOptions, TableSource
from waterrisk.tables.table import Table

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

StudySource: TypeAlias = "str | os.PathLike[str] | Network | WaterNetworkModel"


class Options(TableOptions, total=False):
    """Each has the meaning of the flag or study key of its name. None is the same as leaving it out."""

    valves: TableSource | None
    valve_links: str | Sequence[str] | None
    valve_reliability: float | str | None
    valve_trials: int | None
    pipes: TableSource | None
    zones: TableSource | None
    customers: TableSource | None
    critical_customers: TableSource | None
    storage: Storage | None
    order: int | None
    year: int | None
    break_model: ModelSource | None
    breaks: TableSource | None
    detention_rule: DetentionRule | None
    costs: TableSource | None
    replacement_factor: float | None
    seed: int | None
    scenario: str | None
    hydraulics: bool | None
    required_pressure_m: float | None
    minimum_pressure_m: float | None
    pressure_by_demand: bool | None
    at: str | None
    jobs: int | None
    crs: str | None


def load_study(source: StudySource, **options: Unpack[Options]) -> Study:
    """Read a study file, an `.inp` file, a `wntr` model or a `Network`, with its tables.

    A table is a path or a DataFrame. Raises `InputError` for any fault in the input.
    """
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option '{name}'.{did_you_mean(name, Options.__annotations__)}")
    try:
        study = _Loader(source, {name: value for name, value in options.items() if value is not None}).study()
    except NetworkError as error:
        raise InputError(str(error)) from None
    return with_scenario(study, options.get("scenario"))


def with_scenario(study: Study, name: str | None) -> Study:
    """The study as it would be after one of its scenarios."""
    if name is None:
        return study
    scenarios = {scenario.name: scenario for scenario in study.scenarios}
    if name not in scenarios:
        known = f"It has: {', '.join(scenarios)}." if scenarios else "Add one to the study file, under [[scenarios]]."
        raise InputError(f"the study has no scenario '{name}'.{did_you_mean(name, scenarios)} {known}")
    others = tuple(scenario for scenario in study.scenarios if scenario.name != name)
    return replace(scenarios[name].apply(study), name=f"{study.name}, after {name}", scenarios=others)


def as_study(source: StudySource | Study, options: Options) -> Study:
    if not isinstance(source, Study):
        return load_study(source, **options)
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    scenario = given.pop("scenario", None)
    if others := given.keys() - ({field.name for field in fields(Study) if field.repr} - {"break_model"}):
        raise TypeError(f"a Study is already loaded. Give {', '.join(sorted(others))} to load_study instead.")
    if "valve_reliability" in given:
        warnings = [*source.warnings]
        given.update(valve_reliability=as_reliability(given["valve_reliability"], warnings), warnings=tuple(warnings))
    return with_scenario(replace(source, **given), scenario)


class _Loader:
    def __init__(self, source: StudySource, options: dict[str, Any]) -> None:
        self.source, self.options = source, options
        self.path = Path(source) if isinstance(source, str | os.PathLike) else None
        self.label = self.path.name if self.path else ""
        self.reader = Reader(encoding=options.get("encoding"))
        self.file = StudyFile(version=1, network=NetworkSection())
        self.is_study_file = False
        self.tables: dict[str, Table] = {}
        self.text = ""
        self.inp: tuple[str, Network] | None = None
        if self.path:
            self.text = self.reader.text(self.path)
            named_so = self.path.suffix.lower() == ".toml"
            self.is_study_file = named_so or bool(re.search(r"^\[network\]", self.text, re.MULTILINE))
            if self.is_study_file:
                self.file = parse_study(self.text, self.path.name)
        stated = self.file.tables
        self.reader.encoding = options.get("encoding", stated.encoding)
        self.reader.decimal = options.get("decimal", stated.decimal)
        self.reader.dates = options.get("dates", stated.dates)
        self.reader.keep = options.get("keep", stated.keep)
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
            "equipment": failing_equipment(network, self.file.failures.equipment, self.label, self.reader.warnings),
            **dict(zip(["break_model", "repair_model"], self._models(), strict=True)),
            "economics": self._economics(),
            "scenarios": read_scenarios(self.file.scenarios, self.label, lambda path: self._new_valves(path, network)),
            "valve_reliability": self._valve_reliability(),
            "year": self.options.get("year", self.file.year),
            "storage": self.options.get("storage", self.file.network.storage),
            **{name: self.options.get(name, value) for name, value in (*self.file.assumptions, *self.file.hydraulics)},
            "crs": self.options.get("crs", self.file.network.crs),
            **{name: bands and tuple(bands) for name, bands in self.file.matrix},
            "jobs": self.options.get("jobs"),
            "inp": self.inp,
            "reader": self.reader,
        }
        self.reader.finish()
        return Study(
            network=network,
            files=dict(self.reader.files),
            warnings=tuple(dict.fromkeys(self.reader.warnings)),
            **{name: value for name, value in settings.items() if value is not None},
        )

    def _valve_reliability(self) -> float | None:
        stated = self.options.get("valve_reliability", self.file.network.valve_reliability)
        return None if stated is None else as_reliability(stated, self.reader.warnings)

    def _new_valves(self, written: str, network: Network) -> list[AddValve]:
        valves = read_valves(network, self.reader.table(self._beside(written), layouts.VALVES))
        return [AddValve(link, node) for link, node in zip(valves["link"], valves["node"], strict=True)]

    def _economics(self) -> Economics:
        prices = self.file.costs.model_dump(exclude_none=True)
        written = prices.pop("table", None)
        source = self.options.get("costs", self._beside(written) if written else None)
        return Economics(
            table=None if source is None else read_unit_costs(self.reader.table(source, layouts.COSTS)), **prices
        )

    def _name(self) -> str | None:
        if self.file.name or not self.path:
            return self.file.name
        if self.file.network.model:
            return self._beside(self.file.network.model).stem
        return self.path.resolve().parent.name if self.path.stem == "study" else self.path.stem

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.label}: {message}" if self.is_study_file else message)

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
            text, label = wntr_text(self.source), "the wntr model"
        elif not self.is_study_file:
            text, label = self.text, self.path.name
        elif stated.model and not (stated.nodes or stated.links):
            path = self._beside(stated.model)
            text, label = self.reader.text(path), path.name
        elif stated.nodes and stated.links and not stated.model:
            self.tables["nodes"] = self.reader.table(self._beside(stated.nodes), layouts.NODES)
            return read_network(self.tables["nodes"], self.reader.table(self._beside(stated.links), layouts.LINKS))
        else:
            raise self._error('under [network], give either model = "town.inp", or both nodes and links.')
        network, warnings = parse_inp(text, label)
        self.inp = text, network
        self.reader.warnings += warnings
        return network

    def _with_valves(self, network: Network) -> Network:
        names = self.options.get("valve_links", self.file.network.valve_links) or []
        names = [part.strip() for name in ([names] if isinstance(names, str) else names) for part in name.split(",")]
        if any(names):
            network = with_valve_links(network, [name for name in names if name], self.reader.warnings)
        if (source := self._table_source("valves")) is not None:
            network = replace(network, valves=read_valves(network, self.reader.table(source, layouts.VALVES)))
        return network

    def _with_detention(self, network: Network) -> Network:
        stated = self.file.network.detention_hours
        if not stated:
            return network
        check_ids(list(stated), network.nodes.index[network.nodes["kind"] == "tank"].tolist(), "tank", self.label)
        nodes = network.nodes.copy()
        nodes.loc[list(stated), "detention_hours"] = np.array(list(stated.values()), dtype=np.float64)
        return replace(network, nodes=nodes)

    def _models(self) -> tuple[BreakModel | None, RepairModel | None]:
        """A flag for a model or a break log overrides either in the file. Stated repair classes go first."""
        stated = self.file.failures
        flagged = self.options.keys() & {"break_model", "breaks"}
        if len(flagged) > 1 or (stated.model and stated.breaks):
            raise self._error("give either a break model, or a break log to fit one to; not both.")
        if not stated.breaks and not flagged and (stated.pipes or stated.method or stated.start or stated.until):
            raise self._error('[failures] says how to fit a break log, but names none. Add breaks = "breaks.csv".')
        found: FittedModels | BreakModel | None = None
        if "break_model" in flagged:
            found = named_model(self.options["break_model"], Path(), self.reader)
        elif self.path and stated.model and not flagged:
            found = named_model(stated.model, self.path.parent, self.reader)
        log = self.options.get("breaks", self._beside(stated.breaks) if stated.breaks and not flagged else None)
        fitted = self._fitted(log) if log is not None or stated.repairs else FittedModels(None, None)
        saved = found if isinstance(found, FittedModels) else FittedModels(None, None)
        if found is saved and saved.breaks is None:
            self.reader.warnings.append(
                "The fitted model holds repair times only, so break rates are the default ones."
            )
        breaks = saved.breaks if isinstance(found, FittedModels) else found or fitted.breaks
        return breaks, self._repair_classes() or fitted.repairs or saved.repairs

    def _fitted(self, log: TableSource | None) -> FittedModels:
        from waterrisk.inputs.break_history import fit_history

        stated, own = self.file.failures, self._table_source("pipes")
        inventory = self._beside(stated.pipes) if stated.pipes else own
        if log is not None and inventory is None:
            raise self._error("a break log needs its inventory. Give that with --pipes, or as pipes under [failures].")
        is_other = stated.pipes and own is not None and not (isinstance(own, Path) and own == inventory)
        result = fit_history(
            self.reader,
            pipes=None if log is None else inventory,
            breaks=log,
            repairs=self._beside(stated.repairs) if stated.repairs else None,
            start=stated.start,
            until=stated.until,
            method=stated.method or "auto",
            pipe_layout=layouts.INVENTORY if is_other else layouts.PIPES,
        )
        self.reader.warnings += result.warnings
        if len(result.data_quality):
            self.reader.warnings.append(
                f"The fit left out, changed or doubted rows in {len(result.data_quality):,} cases. "
                "Run 'waterrisk fit' on the same tables for the list and the backtest."
            )
        return result.models

    def _repair_classes(self) -> RepairClasses | None:
        classes = self.file.failures.repair_classes
        if classes is None:
            return None
        try:
            return RepairClasses(
                from_mm=tuple(it.from_mm for it in classes),
                mean_hours=tuple(it.hours for it in classes),
                sd_hours=tuple(it.sd_hours for it in classes if it.sd_hours is not None) or None,
            )
        except ValueError as error:
            raise self._error(f"in repair_classes, {error}") from None
