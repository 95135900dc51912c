"""Writes results without harming any input."""

from collections.abc import Iterable, Mapping
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from reports.folder import Writer, write_files
from waterrisk.errors import InputError


def provenance(inputs: Mapping[Path, str]) -> dict[str, Any]:
    """The last entries of every summary: what it was made from, and by which version."""
    return {
        "inputs": [path.name for path in inputs],
        "input_checksums": [{"file": path.name, "sha256": checksum} for path, checksum in inputs.items()],
        "waterrisk_version": version("waterrisk"),
    }


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the results.")


def write_results(folder: str | PathLike[str], files: Mapping[str, Writer], inputs: Iterable[Path]) -> None:
    """Raises `InputError` if a file would replace an input, and `OSError` if one cannot be written."""
    check_folder(Path(folder))
    present = [path for path in inputs if path.exists()]
    for path in (Path(folder, name) for name in files):
        if path.exists() and any(path.samefile(other) for other in present):
            raise InputError(f"{path} is an input, and the results would replace it. Write to another folder.")
    write_files(Path(folder), files)
