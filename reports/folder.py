"""Puts a set of files in a folder: all of them, or none."""

import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

Writer = Callable[[Path], object]


def write_files(folder: Path, files: Mapping[str, Writer]) -> None:
    """Each writer is given the path to write to. After any error or interrupt, the folder is as it was.

    Raises `OSError` with the name of the file that could not be written.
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
    # On Windows, files made in a private temporary folder stay private when they are moved out of it.
    stage = folder / f".waterrisk-{os.getpid()}-{os.urandom(4).hex()}"
    moves: list[tuple[Path, Path]] = []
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
            for move in [(target, stage / f"old-{name}")] * target.exists() + [(stage / name, target)]:
                moves.append(move)
                move[0].replace(move[1])
    except BaseException as error:
        for source, moved in reversed(moves):
            if moved.exists() and not source.exists():
                moved.replace(source)
        shutil.rmtree(stage, ignore_errors=True)
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror or str(error), str(target)) from error
        raise
    shutil.rmtree(stage, ignore_errors=True)
