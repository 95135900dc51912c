"""Tells the files that earlier runs wrote in a folder from those of the user.

Notes
-----
A hidden file, the *manifest*, has the checksum of each file written, and the command that wrote it. The first release
wrote none. There a file counts as ours if it was written together with one of our summaries and looks like ours.
"""

import json
from hashlib import file_digest, sha256
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile
from zlib import error as zlib_error

NAME = ".waterrisk-files.json"
_DAMAGED = (BadZipFile, KeyError, zlib_error, EOFError, RuntimeError)
# Each file of the first release that says nothing of its maker, and another that was always written with it.
_WRITTEN_WITH = {
    "pipes.geojson": "register.xlsx",
    "valves.geojson": "register.xlsx",
    "model.json": "forecast.csv",
    "sized.inp": "diameters.csv",
    "summary.json": "summary.json",
}
# How long before and after its summary a run of the first release may have written a file.
_SECONDS_BEFORE, _SECONDS_AFTER, _BYTES_PER_SECOND = 300, 2, 1e6


class Entry(NamedTuple):
    """What a manifest says of one file: its checksum when it was written, and the command that wrote it."""

    checksum: str
    command: str


def read_manifest(folder: Path) -> dict[str, Entry]:
    """The entry of each file, by name. A manifest that is missing or damaged vouches for nothing."""
    try:
        files = json.loads((folder / NAME).read_bytes())["files"]
        return {name: Entry(**it) for name, it in files.items() if Path(name).name == name}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def write_manifest(entries: dict[str, Entry], path: Path) -> None:
    files = {name: entries[name]._asdict() for name in sorted(entries)}
    path.write_text(json.dumps({"version": 1, "files": files}, indent=1) + "\n", encoding="ascii")


def checksum(path: Path) -> str:
    """The SHA-256 of a file. That of a workbook leaves out the time at which it was made."""
    if path.suffix == ".xlsx":
        try:
            with ZipFile(path) as book:
                parts = [(it.filename, it.CRC, it.file_size) for it in book.infolist()]
            return sha256(json.dumps([it for it in parts if it[0] != "docProps/core.xml"]).encode()).hexdigest()
        except _DAMAGED:
            pass
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def is_from_first_release(old: Path, new: Path) -> bool:
    """Whether a file that no manifest lists is an earlier form of the `new` one, and seems unchanged."""
    summary = old.with_name("summary.json")
    try:
        if b'"waterrisk_version"' not in summary.read_bytes():
            return False
        later = old.stat().st_mtime - summary.stat().st_mtime
        size = sum(it.stat().st_size for it in old.parent.glob("*.csv"))
        return -_SECONDS_BEFORE < later < _SECONDS_AFTER + size / _BYTES_PER_SECOND and _looks_like(old, new)
    except (OSError, *_DAMAGED):
        return False


def _looks_like(old: Path, new: Path) -> bool:
    """Whether a file has the marks of one that the first release wrote under the name of `new`."""
    if old.suffix == ".csv":
        before, now = _header(old), _header(new)
        # Options add columns, so the two need only share most of them.
        return 2 * len(before & now) > max(len(before), len(now))
    if old.suffix == ".html":
        return b"<footer>Made by waterrisk" in old.read_bytes()
    if old.suffix == ".xlsx":
        with ZipFile(old) as book:  # no spreadsheet program saves plain text in this way
            return b'"inlineStr"><is><t xml:space="preserve">' in book.read("xl/worksheets/sheet2.xml")
    return old.name in _WRITTEN_WITH and old.with_name(_WRITTEN_WITH[old.name]).exists()


def _header(path: Path) -> set[str]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return set(file.readline().strip().split(","))
