"""The break and repair models of a study: published, saved by a fit, or fitted now."""

import os
from pathlib import Path

from failure_models import BreakModel, FittedModels, published
from failure_models.published_rates import PUBLISHED
from riskbase.wording import did_you_mean
from waterrisk.errors import InputError
from waterrisk.tables.reader import Reader
from waterrisk.tables.text import check_nesting

ModelSource = str | os.PathLike[str] | FittedModels | BreakModel


def named_model(source: ModelSource, folder: Path, reader: Reader) -> FittedModels | BreakModel:
    """A name is that of a published model, or else the path of a `model.json`, or of its folder, from `folder`."""
    if not isinstance(source, str | os.PathLike):
        return source
    name = os.fspath(source)
    if name.lower() in PUBLISHED:
        return published(name.lower())
    path = folder / Path(name.replace("\\", "/")).expanduser()
    if not path.exists() and not path.suffix:
        hint = did_you_mean(name, PUBLISHED)
        raise InputError(f"unknown break model '{name}'.{hint} Use {', '.join(PUBLISHED)}, or a fitted model.json.")
    path = path / "model.json" if path.is_dir() else path
    text = reader.text(path)
    check_nesting(text, path.name)
    try:
        return FittedModels.from_json(text)
    except ValueError as error:
        raise InputError(f"{path.name}: {error}") from None
