"""Gathers the notices of reading files, as a logger gathers messages."""

from riskbase.notices import Notice, check_first, warning


class NoticeLog:
    """Keeps notices in `warnings`. Readers and tables are such logs.

    `warning` and `check_first` are named after the functions of `riskbase.notices`, so Babel finds their templates too.
    """

    def __init__(self) -> None:
        self.warnings: list[Notice] = []

    def warn(self, notice: Notice) -> None:
        """Add a notice."""
        self.warnings.append(notice)

    def warning(self, code: str, template: str, /, **values: object) -> None:
        """Add a notice to read before relying on the figures."""
        self.warn(warning(code, template, **values))

    def check_first(self, code: str, template: str, /, **values: object) -> None:
        """Add a notice that puts the whole result in doubt."""
        self.warn(check_first(code, template, **values))
