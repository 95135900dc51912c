"""The size of a network's report, and how soon it answers in Chromium, against the example's in the same run.

python benchmarks/report.py BWSN_Network_2.inp
"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from playwright.sync_api import sync_playwright

import waterrisk

_DRAWN = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def seconds_to_use(report):
    """To open and draw it in a browser that is running; and from there to sort the register and see a chosen pipe."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = perf_counter()
        page.goto(report.as_uri())
        page.evaluate(_DRAWN)
        opened = perf_counter()
        page.click("#register th >> nth=0")
        page.click("#register tbody tr >> nth=0")
        page.wait_for_selector("#detail.filled")
        page.evaluate(_DRAWN)
        return opened - start, perf_counter() - opened


def main(model):
    with TemporaryDirectory() as folder:
        times = []
        for source in (waterrisk.copy_example("net3", Path(folder, "net3")), Path(model)):
            report = Path(folder, source.stem, "report.html")
            waterrisk.assess(source).write(report.parent)
            opening, use = seconds_to_use(report)
            times.append(opening)
            size, ratio = report.stat().st_size / 1e6, opening / times[0]
            print(f"{source.name}: {size:.1f} MB, open in {opening:.2f} s, ratio {ratio:.1f}; used in {use:.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
