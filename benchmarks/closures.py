"""A whole sweep of closures, against a loop over wntr's EpanetSimulator and a bare loop over the toolkit.

python benchmarks/closures.py Net6.inp [ROUNDS]
"""

import os
import sys
import warnings
from contextlib import chdir
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import psutil

import waterrisk


def toolkit_loop(path, pipes):
    """Seconds for each closure: shut, solve, read the demands and pressures, and open again."""
    from epanet_plus import EpanetAPI
    from epanet_plus import EpanetConstants as Codes

    api = EpanetAPI(use_project=True, raise_exception_on_error=False)
    api.createproject()
    api.open(str(path), "loop.rpt", "")
    api.setreport("MESSAGES NO")
    api.setstatusreport(0)
    api.setoption(Codes.EN_PRESS_UNITS, Codes.EN_METERS)
    api.setdemandmodel(Codes.EN_PDA, 0, 15, 0.5)
    api.settimeparam(Codes.EN_DURATION, 0)
    api.openH()
    start = perf_counter()
    for index in map(api.getlinkindex, pipes):
        status = api.getlinkvalue(index, Codes.EN_INITSTATUS)
        api.setlinkvalue(index, Codes.EN_INITSTATUS, 0)
        api.initH(0)
        api.runH()
        api.getnodevalues_numpy(Codes.EN_DEMAND), api.getnodevalues_numpy(Codes.EN_PRESSURE)
        api.setlinkvalue(index, Codes.EN_INITSTATUS, status)
    seconds = (perf_counter() - start) / len(pipes)
    api.close()
    return seconds


def wntr_loop(path, pipes):
    import wntr

    warnings.simplefilter("ignore")
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration = 0
    model.options.hydraulic.demand_model, model.options.hydraulic.required_pressure = "PDD", 15
    start = perf_counter()
    for pipe in map(model.get_link, pipes):
        status, pipe.initial_status = pipe.initial_status, "Closed"
        wntr.sim.EpanetSimulator(model).run_sim()
        pipe.initial_status = status
    return (perf_counter() - start) / len(pipes)


def sweep(path):
    """Seconds for each closure, from the file to the table, with imports left out as they are for the peers."""
    criticality, memory, process = waterrisk.criticality, [], psutil.Process()
    start = perf_counter()
    result = criticality(path, progress=lambda done, total: memory.append(process.memory_info().rss / 2**20))
    return (perf_counter() - start) / result.summary["closure_count"], result, memory


if __name__ == "__main__":
    path, rounds = Path(sys.argv[1]).resolve(), int(sys.argv[2]) if len(sys.argv) > 2 else 1
    times = {"waterrisk": [], "bare toolkit": [], "EpanetSimulator": []}
    memory = []
    with TemporaryDirectory() as folder, chdir(folder):
        for _ in range(rounds):
            seconds, result, used = sweep(path)
            memory = memory or used  # later rounds would count what the peers leave behind
            pipes = sorted(result.criticality["pipe"])
            times["waterrisk"].append(seconds)
            times["bare toolkit"].append(toolkit_loop(path, pipes[:: len(pipes) // 1000 + 1]))
            times["EpanetSimulator"].append(wntr_loop(path, pipes[:: len(pipes) // 5 + 1]))
    print({key: value for key, value in result.summary.items() if key.endswith("count")}, f"{os.cpu_count()} cores")
    print(f"memory: {memory[len(memory) // 4]:.0f} MB a quarter through, {memory[-1]:.0f} MB at the end")
    for name, each in times.items():
        ratios = sorted(theirs / ours for theirs, ours in zip(each, times["waterrisk"], strict=True))
        print(f"{name}: {median(each) * 1e3:.2f} ms each; ratios {', '.join(f'{it:.2f}' for it in ratios)}")
