"""Opens a model in EPANET 2.3, and words its refusals."""

import re
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from network.errors import NetworkError
from network.inp.text import InpText

_MOST_ERRORS_SHOWN = 5
_FIXES = {
    "201": "Add the missing values, or start the line with ';' if it is a comment.",
    "202": "Give a number in range, with a decimal point and no unit.",
    "203": "Correct the ID, or define the node above this line.",
    "204": "Correct the ID, or define the link above this line.",
    "205": "Correct the ID, or add the pattern to [PATTERNS].",
    "206": "Correct the ID, or add the curve to [CURVES].",
    "215": "Give each node and each link an ID of its own.",
    "222": "Give the link two different nodes.",
    "252": "Use at most 31 characters, with no spaces.",
    "299": "Correct the heading, or remove the section.",
}
_WORKING_FOLDER = threading.Lock()


@contextmanager
def open_project(text: InpText, source: str) -> Iterator[Any]:
    """An open `epanet_plus.EpanetAPI`. Raises `NetworkError` with the lines that EPANET refuses."""
    from epanet_plus import EpanetAPI

    with TemporaryDirectory(prefix="waterrisk-") as folder:
        Path(folder, "model.inp").write_text(text.safe, encoding="ascii")
        project = EpanetAPI(use_project=True, raise_exception_on_error=False)
        # EPANET makes scratch files in the working folder, and cannot open a non-ASCII path on Windows.
        with _WORKING_FOLDER, chdir(folder):
            project.createproject()
            project.open("model.inp", "model.rpt", "")
        failure = project.get_last_error_desc()
        try:
            if not failure:
                project.set_error_handling(raise_exception_on_error=True, warn_on_error=False)
                yield project
        finally:
            project.close()
            project.deleteproject()
        if failure:
            report = Path(folder, "model.rpt").read_text(encoding="ascii", errors="replace")
            raise NetworkError(_refusal(report, text, source) or f"{source}: EPANET cannot open it. {failure}")


def _refusal(report: str, text: InpText, source: str) -> str:
    errors = re.findall(r"^\s*Error (?!200)(\d+): (.*)\n(.*)", report, re.MULTILINE)
    lines = []
    for code, cause, echoed in errors[:_MOST_ERRORS_SHOWN]:
        section = re.search(r"\[(\w+)\] section", cause)
        number = text.line_of(echoed, section[1] if section else "", last=code == "215") if echoed.strip() else None
        cause = " ".join(cause.partition(": section contents")[0].rstrip(": ").split())
        fix = _FIXES.get(code, "Correct the line, or open the file in EPANET and save it again.")
        place = f"{source}, line {number}" if number else source
        lines.append(f"{place}: {cause} (EPANET error {code}). {fix}\n    {' '.join(echoed.split())[:120]}")
    if len(errors) > _MOST_ERRORS_SHOWN:
        lines.append(f"... and {len(errors) - _MOST_ERRORS_SHOWN:,} more errors.")
    if lines and "END" not in text.section_names:
        lines.insert(0, f"{source}: the file has no [END] and may be truncated. If so, copy or export it again.")
    return text.restore("\n".join(lines))
