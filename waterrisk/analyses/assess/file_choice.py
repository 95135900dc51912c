"""Checks a user's choice of the register's files."""

from collections.abc import Iterable

from reports.register.choice import EVERY_FILE, KINDS, files_named
from riskbase.options import option
from waterrisk.errors import InputError


def chosen_files(files: str | Iterable[str] | None) -> set[str]:
    """The names of the files to write: by default, all. Raises `InputError` for an unknown word, or for none."""
    if files is None:
        return set(EVERY_FILE)
    entries = [files] if isinstance(files, str) or not isinstance(files, Iterable) else files
    words = [word for entry in entries for word in str(entry).lower().replace(",", " ").split()]
    advice = f"Choose from {', '.join(KINDS)}, or name files such as pipes.csv."
    if not words:
        raise InputError(f"{option('files')} names no file. {advice}")
    try:
        return files_named(words)
    except KeyError as error:
        raise InputError(f"{option('files')} has {error}, which is no file of a register. {advice}") from None
