"""Notices as `model.json` holds them.

Each is its template and values, and not its sentence. So it can still be translated when the model is used, and its
options spelt for whoever uses it.
"""

from dataclasses import asdict
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from riskbase.notices import Notice, Severity
from riskbase.options import Option
from riskbase.phrases import Phrase, Value


class Stored(BaseModel):
    """A part of the file, which has no unknown keys, and no figures of its own that are not finite."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, ser_json_inf_nan="constants")


class _Option(Stored):
    name: str
    value: Any


class _Phrase(Stored):
    template: str
    values: dict[str, Any]
    plural: str | None
    separator: str
    stands_for: str | None

    def phrase(self) -> Phrase:
        values = {name: _value(it) for name, it in self.values.items()}
        return Phrase(self.template, values, self.plural, self.separator, self.stands_for)


class _Notice(Stored):
    code: str
    severity: Severity
    message: _Phrase
    points: list[_Phrase]


def _value(stored: Any) -> Value:
    """Rebuild one value of a phrase, which may be a list, an option or a phrase itself."""
    if isinstance(stored, list):
        return tuple(map(_value, stored))
    if isinstance(stored, dict):
        return _Phrase(**stored).phrase() if "template" in stored else Option(**dict(_Option(**stored)))
    return stored  # type: ignore[no-any-return]


def _notice(stored: object) -> Notice:
    """Rebuild a notice. It is put into words once, so that a damaged one is refused now and not when it is shown."""
    if isinstance(stored, Notice):
        return stored
    parts = _Notice.model_validate(stored)
    try:
        notice = Notice(parts.code, parts.severity, parts.message.phrase(), tuple(it.phrase() for it in parts.points))
        notice.data()["text"].encode()
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError, MemoryError):
        raise ValueError(f"the wording of '{parts.code}' does not fit its values") from None
    return notice


# A `Notice` in memory. pydantic cannot follow that type itself, since a phrase may hold phrases.
StoredNotice = Annotated[Any, PlainValidator(_notice), PlainSerializer(lambda notice: asdict(notice))]
