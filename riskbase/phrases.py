"""Text that is held as a template and its values, so that it can be put into any language when it is shown.

A template is English, with a `{name}` for each value, and is its own key in a gettext catalogue. `str` gives the
English, and `translated` the reader's language. Write a template as a literal, where Babel can find it.
"""

import gettext
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from string import Formatter
from typing import Any, TypeAlias

from riskbase.options import Option

DOMAIN = "waterrisk"
_ENGLISH = gettext.NullTranslations()

Value: TypeAlias = "bool | int | float | str | Phrase | Option | tuple[Value, ...] | None"


@dataclass(frozen=True)
class Phrase:
    """A sentence, or a part of one. Make it with `phrase` or `plural`, or with a function of `riskbase.wording`.

    Attributes
    ----------
    template, values
        The English text, and what goes in place of each `{name}` in it. A value may be a phrase itself.
    plural
        The template for a `count` other than 1, if that needs its own.
    separator
        What stands between the items of a value that is a tuple.
    stands_for
        The name of the one value that a program would want in place of the phrase, such as the 3 of "3 tanks".
    """

    template: str
    values: Mapping[str, Value] = field(default_factory=dict, hash=False)
    plural: str | None = None
    separator: str = ", "
    stands_for: str | None = None

    def __str__(self) -> str:
        return self._in(_ENGLISH)

    def __bool__(self) -> bool:
        return bool(str(self))

    def translated(self) -> str:
        """The text in the reader's language, or in English where no catalogue has it."""
        return self._in(gettext.translation(DOMAIN, gettext.bindtextdomain(DOMAIN), fallback=True))

    def _in(self, language: gettext.NullTranslations) -> str:
        def shown(value: Value) -> object:
            if isinstance(value, tuple):
                return self.separator.join(str(shown(it)) for it in value)
            return value._in(language) if isinstance(value, Phrase) else value

        count = self.values.get("count")
        if self.plural and isinstance(count, int):
            template = language.ngettext(self.template, self.plural, count)
        else:
            template = language.gettext(self.template)
        return _NamesOnly().vformat(template, (), {name: shown(it) for name, it in self.values.items()})


class _NamesOnly(Formatter):
    """Templates also come from catalogues and saved models, so `{name.attribute}` must not reach into an object."""

    def get_field(self, field_name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> tuple[Any, str]:
        return kwargs[field_name], field_name


def phrase(template: str, /, **values: object) -> Phrase:
    """A template with its values. Give numbers as numbers, and format them in the template.

    >>> print(phrase("{share:.0%} of the mains in {zones} have no year laid", share=0.25, zones=["East", "West"]))
    25% of the mains in East, West have no year laid
    """
    return Phrase(template, {name: as_value(it) for name, it in values.items()})


def plural(one: str, many: str, count: int, /, **values: object) -> Phrase:
    """A phrase whose words depend on a count, which the templates call `{count}`.

    >>> print(plural("{count} valve is shut", "{count:,} valves are shut", 1200))
    1,200 valves are shut
    """
    return Phrase(one, phrase(one, count=int(count), **values).values, many)


def joined(parts: Iterable[object], separator: str = " ") -> Phrase:
    """Any number of whole sentences or clauses, one after another. Those that are None or empty are left out.

    >>> print(joined([phrase("It is shut."), None, phrase("Open it.")]))
    It is shut. Open it.
    """
    return Phrase("{parts}", {"parts": as_value([it for it in parts if it])}, separator=separator, stands_for="parts")


def written_as(value: object, text: str | Phrase) -> Phrase:
    """A value that programs get as it is, and that readers get as some text which no format of Python's gives.

    >>> rounded = written_as(1234567.0, "1.2 million")
    >>> str(rounded), plain_data(rounded)
    ('1.2 million', 1234567.0)
    """
    return Phrase("{text}", {"text": text, "value": as_value(value)}, stands_for="value")


def as_value(value: object) -> Value:
    """Anything as a value of a phrase: NumPy's numbers become Python's, a list a tuple, and the rest its text."""
    if isinstance(value, Phrase | Option) or value is None:
        return value
    if callable(to_python := getattr(value, "tolist", None)):
        value = to_python()
    if isinstance(value, list | tuple):
        return tuple(map(as_value, value))
    return value if isinstance(value, int | float) else str(value)


def plain_data(value: Value) -> Any:
    """A value as JSON can hold it. A phrase gives what it stands for, or else its values, or else its English."""
    if isinstance(value, Phrase):
        if value.stands_for:
            return plain_data(value.values[value.stands_for])
        return {name: plain_data(it) for name, it in value.values.items()} or str(value)
    if isinstance(value, Option):
        return value.name
    if isinstance(value, tuple):
        return list(map(plain_data, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
