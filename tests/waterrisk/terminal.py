"""Runs a command in a process of its own, with a real pseudo-terminal for either stream or both."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from tempfile import TemporaryFile
from typing import NamedTuple

from tests.paths import ROOT

COLUMNS = 80


class Seen(NamedTuple):
    """What is left on the screen, and what went to a file in place of it."""

    screen: str
    log: str


def on_terminal(*arguments, streams=("stdout", "stderr")):
    """The `streams` go to the terminal, and any other to the log."""
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, COLUMNS))
    environment = {name: it for name, it in os.environ.items() if name not in ("COLUMNS", "LINES")}
    environment |= {"TERM": "xterm", "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    with TemporaryFile() as log:
        targets = {name: terminal if name in streams else log for name in ("stdout", "stderr")}
        command = [sys.executable, "-m", "waterrisk", *map(str, arguments)]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, env=environment, **targets) as process:
            os.close(terminal)
            shown = b""
            with suppress(OSError):  # as Linux says that the other end is closed
                while more := os.read(screen, 4096):
                    shown += more
        os.close(screen)
        log.seek(0)
        seen = Seen(_left_on_screen(shown.decode()), log.read().decode())
    assert process.returncode == 0, seen
    return seen


def _left_on_screen(shown):
    """Play out the codes by which progress is drawn and wiped."""
    lines, row = [""], 0
    for part in re.split(r"(\n|\r|\x1b\[[\d;?]*[A-Za-z])", shown):
        if part == "\n":
            row += 1
            lines += [""] * (row + 1 - len(lines))
        elif part == "\x1b[1A":
            row -= 1
        elif part == "\x1b[2K":
            lines[row] = ""
        elif not part.startswith(("\r", "\x1b")):
            lines[row] += part
    return "\n".join(lines).rstrip()
