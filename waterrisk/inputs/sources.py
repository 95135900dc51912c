"""One function for each kind of source that a network can come from. Each gives a study with nothing else set."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from network import Network
from network.inp.reader import parse_inp
from network.inp.wntr_models import wntr_text
from riskbase.options import option
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.customers import with_node_tables
from waterrisk.inputs.given import Given, as_several
from waterrisk.inputs.layer_options import from_layers, with_other_layers
from waterrisk.inputs.network_tables import read_network
from waterrisk.inputs.study_file import StudyFile, is_study_file, parse_study
from waterrisk.study.model import Study
from waterrisk.tables.layers.opening import is_layer
from waterrisk.tables.reader import Reader, TableSource

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

StudySource: TypeAlias = "TableSource | Sequence[TableSource] | Network | WaterNetworkModel | Study"


def open_source(source: StudySource, options: dict[str, Any], needs_source: bool) -> tuple[Study, Given, Reader]:
    """Start a study from any source. Also gives the options over any study file, and the reader for its tables."""
    if (layers := as_several(source)) and all(_is_mains(it, len(layers)) for it in layers):
        given = Given(options)
        reader = given.reader()
        study, given = from_layers([*layers, *as_several(given["mains"])], given, reader, needs_source)
        is_path = isinstance(layers[0], str | os.PathLike)
        name = Path(Path(layers[0]).name.partition("#")[0]).stem if is_path else "network"
        return replace(study, name=name), given, reader
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), options, needs_source)
    given = Given(options)
    if isinstance(source, Study):
        reader = given.reader(source.reader)
        return *with_other_layers(source, given, reader), reader
    reader = given.reader()
    if isinstance(source, Network):
        return Study(network=source), given, reader
    if hasattr(source, "junction_name_list"):
        return _from_inp(wntr_text(source), "the wntr model", reader), given, reader
    hint = " For a networkx graph, use Network.from_networkx(graph)." if hasattr(source, "adjacency") else ""
    raise TypeError(f"give a path, a wntr model, a Network or a Study, not {type(source).__name__}.{hint}")


def _is_mains(source: Any, count: int) -> bool:
    """Whether to read a source, which is one of `count`, as a layer. Only layers come several at a time."""
    if isinstance(source, str | os.PathLike):
        return count > 1 or (Path(source).suffix.lower() not in (".inp", ".toml") and is_layer(source))
    return isinstance(source, pd.DataFrame) and is_layer(source)


def _from_file(path: Path, options: dict[str, Any], needs_source: bool) -> tuple[Study, Given, Reader]:
    """Start from a study file or a model. It is read first, since a study file says how to read the rest."""
    _refuse_what_is_no_network(path)
    first = Reader(encoding=options.get("encoding"))
    text, encoding = first.text_and_encoding(path)
    given = Given(options, parse_study(text, path) if is_study_file(text, path) else None)
    reader = replace(given.reader(), files=first.files, warnings=first.warnings)
    if given.file and (mains := as_several(given["mains"])):
        stated = given.file.content.network
        if stated.model or stated.nodes or stated.links:
            raise given.error("the network comes from a layer of mains, or from a model or tables; not both. Keep one.")
        study, rest = from_layers(mains, given, reader, needs_source)
        return replace(study, name=_study_name(given.file)), rest, reader
    if given.file:
        return replace(_from_study_file(given.file, reader), name=_study_name(given.file)), given, reader
    return replace(_from_inp(text, path.name, reader, encoding), name=_named_after(path)), given, reader


def _refuse_what_is_no_network(path: Path) -> None:
    """Raises `InputError` for a folder that holds a study, or a table with no geometry, saying what to give instead."""
    if (path / "study.toml").is_file():
        raise InputError(f"{path}: this is a folder. Name its study file: {path / 'study.toml'}")
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls") and path.is_file():
        raise InputError(
            f"{path.name}: this is not an EPANET input file, and has no lines that show how the mains join. Give a "
            "GIS layer of mains, an .inp file, or a study file that names tables of nodes and links. A table of pipes "
            f"goes beside those, with {option('pipes')}; with only that and a break log, use 'waterrisk fit'."
        )


def _from_study_file(file: StudyFile, reader: Reader) -> Study:
    stated = file.content.network
    if stated.model and not (stated.nodes or stated.links):
        path = file.beside(stated.model)
        text, encoding = reader.text_and_encoding(path)
        return _from_inp(text, path.name, reader, encoding)
    if stated.nodes and stated.links and not stated.model:
        nodes = reader.table(file.beside(stated.nodes), layouts.NODES)
        network = read_network(nodes, reader.table(file.beside(stated.links), layouts.LINKS))
        return with_node_tables(Study(network=network), {"nodes": nodes})
    raise InputError(
        f'{file.path.name}: under [network], give either model = "town.inp", or both nodes and links, '
        'or mains = "town.gpkg#mains".'
    )


def _from_inp(text: str, label: str, reader: Reader, encoding: str = "utf-8") -> Study:
    network, notices = parse_inp(text, label)
    reader.warnings += notices
    return Study(network=network, inp=(text, network), inp_encoding=encoding)


def _study_name(file: StudyFile) -> str:
    if file.content.name:
        return str(file.content.name)
    return file.beside(file.content.network.model).stem if file.content.network.model else _named_after(file.path)


def _named_after(path: Path) -> str:
    return path.resolve().parent.name if path.stem == "study" else path.stem
