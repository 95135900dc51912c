"""Lets a notice pass for its text at run time, until every module takes it as data."""

from dataclasses import fields
from typing import TYPE_CHECKING

if TYPE_CHECKING:

    class Text:
        pass
else:

    class Text(str):
        def __new__(cls, *args, **kwargs):
            probe = str.__new__(cls)
            probe.__init__(*args, **kwargs)
            return str.__new__(cls, str(probe))

        def __reduce__(self):
            return type(self), tuple(getattr(self, it.name) for it in fields(self))

        def __format__(self, spec):
            return format(str(self), spec)
