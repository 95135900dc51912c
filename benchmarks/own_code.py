"""Our own dominators and workbook rows, against the libraries that they stand in for. The networks are made up.

python benchmarks/own_code.py
"""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import networkx as nx
import numpy as np
import xlsxwriter
from python_calamine import CalamineWorkbook
from synthetic import chain, town

import waterrisk
from network import find_segments
from network.inp.reader import parse_inp
from network.outages.dominators import dominator_tree
from network.outages.graph import supply_graph
from reports.register.cells import fill_sheets


def timed(function, *arguments):
    """The least processor time of three calls, in seconds, and the result."""
    times = []
    for _ in range(3):
        start = process_time()
        result = function(*arguments)
        times.append(process_time() - start)
    return min(times), result


def dominators(name, text):
    """Each is given the supply graph in its own form, ready made."""
    network, _ = parse_inp(text, name)
    nothing = np.array([], dtype=int)
    graph = supply_graph(network, find_segments(network), "volume", nothing, nothing)
    ours, tree = timed(dominator_tree, graph.successors, graph.predecessors, [0])
    theirs, above = timed(nx.immediate_dominators, nx.DiGraph(dict(enumerate(graph.successors))), 0)
    found = tree.vertex[tree.parent[tree.place]].tolist()
    assert found[1:] == [above[vertex] for vertex in range(1, graph.size)]
    print(f"dominators, {name}: {ours:.3f} s; networkx {theirs:.3f} s; ratio 1/{theirs / ours:.1f}")


def our_workbook(table, path):
    frame = BytesIO()
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as book:
        book.add_worksheet().write_row(0, 0, table.columns)
    fill_sheets(frame, {1: table}, path)


def xlsxwriters_workbook(table, path, options):
    """With the writer of each column's type, which is quicker than `write` or `write_row`."""
    with xlsxwriter.Workbook(path, options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, table.columns)
        by_kind = {"O": sheet.write_string, "b": sheet.write_boolean}
        writers = [by_kind.get(dtype.kind, sheet.write_number) for dtype in table.dtypes]
        for row, values in enumerate(table.astype(object).where(table.notna(), "").to_numpy().tolist(), 1):
            for place, value in enumerate(values):
                if value != "":
                    writers[place](row, place, value)


def workbook_rows(pipe_count, folder):
    (folder / "town.inp").write_text(town(pipe_count)[0])
    assessing, result = timed(waterrisk.assess, folder / "town.inp")
    table, paths = result.pipes, [folder / "ours.xlsx", folder / "theirs.xlsx"]
    ours, _ = timed(our_workbook, table, paths[0])
    print(f"workbook, {len(table):,} rows of {table.shape[1]} columns: {ours:.2f} s; assessing them {assessing:.2f} s")
    for mode in ("in_memory", "constant_memory"):
        theirs, _ = timed(xlsxwriters_workbook, table, paths[1], {mode: True})
        first, second = (CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python() for path in paths)
        # XlsxWriter keeps 16 digits of a number, where we keep all.
        assert [[float(f"{it:.16G}") if isinstance(it, float) else it for it in row] for row in first] == second
        print(f"  XlsxWriter, {mode}: {theirs:.2f} s; ratio 1/{theirs / ours:.1f}")


def main():
    print(f"networkx {nx.__version__}, XlsxWriter {xlsxwriter.__version__}")
    for pipe_count in (1_000, 10_000, 50_000):
        dominators(f"town of {pipe_count:,} pipes", town(pipe_count)[0])
    dominators("chain of 10,000 pipes", chain(10_000)[0])
    with TemporaryDirectory() as folder:
        workbook_rows(20_000, Path(folder))


if __name__ == "__main__":
    main()
