"""`model.json`: fitted break rates and repair times, as plain data."""

import json
from dataclasses import dataclass
from typing import Annotated, Final, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from failure_models.fitted.model import INVENTORY_COLUMNS, FittedBreakModel, WeightedRates, blended_rates
from failure_models.published_rates import AgeCurveModel
from failure_models.repair import RepairClasses

FORMAT: Final = "waterrisk-model"
VERSION: Final = 1

_Positive = Annotated[float, Field(gt=0)]
_NotNegative = Annotated[float, Field(ge=0)]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Inventory(_Stored):
    id: list[str]
    length_m: list[_NotNegative]
    diameter_mm: list[_Positive]
    material: list[str]
    installed: list[int]
    transmission: list[bool]
    dated: list[bool]
    factor: list[_NotNegative]
    variance: list[_NotNegative]
    level_variance: list[_NotNegative]


class _Breaks(_Stored):
    description: str
    last_year: int
    uses_age: bool
    parts: Annotated[tuple[WeightedRates, ...], Field(min_length=1)]
    inventory: _Inventory


class _File(_Stored):
    format: Literal["waterrisk-model"]
    version: Literal[1]
    repairs: RepairClasses | None
    breaks: _Breaks | AgeCurveModel | None


@dataclass(frozen=True)
class FittedModels:
    """What `model.json` holds. Either part is None if there was nothing to fit it to."""

    breaks: FittedBreakModel | AgeCurveModel | None
    repairs: RepairClasses | None

    def to_json(self) -> str:
        """The text of `model.json`."""
        model = self.breaks
        breaks: _Breaks | AgeCurveModel | None
        if not isinstance(model, FittedBreakModel):
            breaks = model
        else:
            columns = {name: model.inventory[name].tolist() for name in INVENTORY_COLUMNS}
            breaks = _Breaks(
                description=model.description,
                last_year=model.last_year,
                uses_age=model.uses_age,
                parts=model.parts,
                inventory=_Inventory(id=model.inventory.index.tolist(), **columns),
            )
        return _File(format=FORMAT, version=VERSION, repairs=self.repairs, breaks=breaks).model_dump_json() + "\n"

    @classmethod
    def from_json(cls, text: str) -> "FittedModels":
        """Raises `ValueError` if the text is not a whole model of a version that is known."""
        try:
            content = json.loads(text)
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(f"this is not JSON, or is truncated ({error}). Fit the model again.") from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise ValueError("this is no fitted model. Name the model.json that 'waterrisk fit' wrote.")
        if isinstance(content.get("version"), int) and content["version"] > VERSION:
            raise ValueError(f"this model is of version {content['version']}. Upgrade waterrisk to open it.")
        try:
            stored = _File.model_validate(content)
            return cls(_model(stored.breaks) if isinstance(stored.breaks, _Breaks) else stored.breaks, stored.repairs)
        except ValidationError as error:
            fault = error.errors()[0]
            problem = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
        except (ValueError, TypeError, IndexError, pd.errors.InvalidIndexError) as error:
            problem = str(error)
        raise ValueError(f"the model is damaged ({problem}). Fit it again.")


def _model(stored: _Breaks) -> FittedBreakModel:
    inventory = pd.DataFrame(dict(stored.inventory)).set_index("id").rename_axis(None)
    rates = blended_rates(stored.parts, inventory, [int(inventory["installed"].max())])
    if not (inventory.index.is_unique and np.all(np.isfinite(rates) & (rates >= 0))):
        raise ValueError("it does not give each of its pipes one rate")
    return FittedBreakModel(
        description=stored.description,
        last_year=stored.last_year,
        uses_age=stored.uses_age,
        parts=stored.parts,
        inventory=inventory,
    )
