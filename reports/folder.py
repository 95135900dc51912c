"""Puts a set of files in a folder: all of them, or none."""

import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

Writer = Callable[[Path], object]


def write_files(folder: Path, files: Mapping[str, Writer]) -> None:
    """Write a set of files into a folder, which is made if need be. After any error or interrupt, it is as it was.

    `files` gives, for each file's name, a function that writes it to the path that it is given. Raises `OSError` with
    the name of the file that could not be written.
    """
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _stage_and_swap(folder, files)
    except BaseException:
        for path in made:
            with suppress(OSError):
                path.rmdir()
        raise


def _stage_and_swap(folder: Path, files: Mapping[str, Writer]) -> None:
    """Write the files in a hidden subfolder, then move each into place. If a move fails, undo the earlier ones."""
    # On Windows, files made in a private temporary folder stay private when they are moved out of it.
    stage = folder / f".waterrisk-{os.getpid()}-{os.urandom(4).hex()}"
    moves: list[tuple[Path, Path]] = []

    def move(source: Path, destination: Path) -> None:
        # Noted first, so that an interrupt just after the move cannot hide it.
        moves.append((source, destination))
        source.replace(destination)

    target = folder
    try:
        stage.mkdir()
        for name, write in files.items():
            target = folder / name
            write(stage / name)
        for name in files:
            target = folder / name
            if target.is_dir():
                raise IsADirectoryError(0, "a folder has that name")
            if target.exists():
                move(target, stage / f"old-{name}")
            move(stage / name, target)
    except BaseException as error:
        for source, moved in reversed(moves):
            if moved.exists() and not source.exists():
                moved.replace(source)
        shutil.rmtree(stage, ignore_errors=True)
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror or str(error), str(target)) from error
        raise
    shutil.rmtree(stage, ignore_errors=True)
