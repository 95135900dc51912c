"""Notices: what a reader should know before relying on a result. Each has a code, a severity and values.

Code that must tell one notice from another goes by those, and never by the wording. The sentence is made only where it
is shown, so it may be reworded or translated freely.

Public objects list their notices twice: as English text in `warnings`, and as data in `notices`. `as_warnings` gives
that text, and `notices_in` gives the notices back.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict

from riskbase.phrases import Phrase, as_value, phrase, plain_data

Severity = Literal["check_first", "warning", "note"]
# How the text in `warnings` begins, from the gravest down.
_MARKS: dict[Severity, str] = {"check_first": "Check first: ", "warning": "", "note": "Note: "}
# A fault that touches no more than this share of the data is only a note.
SMALL_SHARE = 0.01


class NoticeData(TypedDict):
    """A notice as programs get it. `text` is in English."""

    code: str
    severity: Severity
    text: str
    values: dict[str, Any]


@dataclass(frozen=True)
class Notice:
    """One thing that a reader should know. Make it with `check_first`, `warning` or `note`.

    Attributes
    ----------
    code
        Names what it is about, as `tanks_never_refilled` does. Programs rely on it, so it never changes.
    severity
        `check_first` if it puts the whole result in doubt; `note` if it is usual, or too small to move the answer.
    message
        What it says.
    points
        Any numbered points with which it ends, such as likely causes. Each gets a line of its own.
    """

    code: str
    severity: Severity
    message: Phrase
    points: tuple[Phrase, ...] = ()

    def __str__(self) -> str:
        return _MARKS[self.severity] + self.text

    @property
    def text(self) -> str:
        """All that it says, in English."""
        return " ".join(_numbered(list(map(str, [self.message, *self.points]))))

    def lines(self) -> list[str]:
        """The message and then each point, in the reader's language."""
        return _numbered([it.translated() for it in (self.message, *self.points)])

    def data(self) -> NoticeData:
        """The notice as `summary.json` holds it."""
        values = {name: plain_data(it) for name, it in self.message.values.items() if name != "notice"}
        if self.points:
            values["points"] = plain_data(self.points)
        return {"code": self.code, "severity": self.severity, "text": self.text, "values": values}

    def at(self, severity: Severity, *, when: bool = True) -> Notice:
        """The same notice at another severity, if `when` holds."""
        return replace(self, severity=severity) if when else self

    def within(self, template: str, /, **values: object) -> Notice:
        """The same notice with more words round it. The template has `{notice}` for those that it has now.

        >>> print(note("blank_rows", "{count} rows are blank.", count=2).within("{file}: {notice}", file="mains.csv"))
        Note: mains.csv: 2 rows are blank.
        """
        more = {name: as_value(it) for name, it in values.items()}
        return replace(self, message=Phrase(template, {**self.message.values, **more, "notice": self.message}))


def _numbered(texts: Sequence[str]) -> list[str]:
    return [texts[0], *(f"({number}) {text}" for number, text in enumerate(texts[1:], 1))]


def warning(code: str, message: str | Phrase, /, **values: object) -> Notice:
    """A notice to read before relying on the figures. `message` is a template for the values, or a phrase.

    >>> warning("shut_valves", "{count:,} valves are shut.", count=1200).data()
    {'code': 'shut_valves', 'severity': 'warning', 'text': '1,200 valves are shut.', 'values': {'count': 1200}}
    """
    return Notice(code, "warning", message if isinstance(message, Phrase) else phrase(message, **values))


def check_first(code: str, message: str | Phrase, /, **values: object) -> Notice:
    """A notice that puts the whole result in doubt, and so is shown before the answer."""
    return warning(code, message, **values).at("check_first")


def note(code: str, message: str | Phrase, /, **values: object) -> Notice:
    """A notice of what is usual, or too small to move the answer. It is folded away."""
    return warning(code, message, **values).at("note")


def gravest_first(notices: Iterable[Notice]) -> list[Notice]:
    """Each notice once, in order of severity."""
    return sorted({str(it): it for it in notices}.values(), key=lambda it: list(_MARKS).index(it.severity))


class _Warning(str):
    """The English text of a notice, which keeps the notice that it was made from."""

    notice: Notice


def as_warnings(notices: Iterable[Notice]) -> tuple[str, ...]:
    """The notices as the `warnings` of a public object.

    >>> warnings = as_warnings([check_first("no_source", "There is no source.")])
    >>> warnings, notices_in(warnings)[0].code
    (('Check first: There is no source.',), 'no_source')
    """
    warnings = []
    for notice in notices:
        warnings.append(text := _Warning(notice))
        text.notice = notice
    return tuple(warnings)


def notices_in(warnings: Iterable[str]) -> list[Notice]:
    """The notices behind the `warnings` of a public object.

    Plain text, as a user's own break model gives, gets the code `custom`. It may state its severity by beginning as
    ours do.
    """
    return [it.notice if isinstance(it, _Warning) else _custom(it) for it in warnings]


def _custom(text: str) -> Notice:
    severity = max((name for name in _MARKS if text.startswith(_MARKS[name])), key=_MARKS.__getitem__)
    return Notice("custom", severity, phrase("{text}", text=text.removeprefix(_MARKS[severity])))


def summary_entries(notices: Iterable[Notice]) -> dict[str, Any]:
    """The `warnings` and `notices` of a summary: each notice once, with the gravest first."""
    ordered = gravest_first(notices)
    return {"warnings": list(as_warnings(ordered)), "notices": [it.data() for it in ordered]}


class HasWarnings:
    """Gives `notices` to a public class that has `warnings`."""

    @property
    def notices(self) -> list[NoticeData]:
        """The `warnings` as data: for each, a dict of its `code`, `severity`, `text` and `values`."""
        return [it.data() for it in notices_in(self.warnings)]  # type: ignore[attr-defined]
