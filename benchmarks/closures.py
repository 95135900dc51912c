"""A whole sweep of closures, against a loop over wntr's EpanetSimulator and a bare loop over the toolkit.

python benchmarks/closures.py Net6.inp
"""

import os
import sys
import warnings
from contextlib import chdir
from pathlib import Path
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


if __name__ == "__main__":
    path, memory, process = Path(sys.argv[1]).resolve(), [], psutil.Process()

    def watch(done, total):
        memory.append(process.memory_info().rss / 2**20)

    criticality = waterrisk.criticality  # imports are left out, as they are for the peers
    start = perf_counter()
    result = criticality(path, progress=watch)
    seconds, summary = perf_counter() - start, result.summary
    count = summary["closure_count"]
    print(f"waterrisk on {os.cpu_count()} cores: {seconds:.1f} s, {seconds / count * 1e3:.2f} ms for each of {count:,}")
    print(f"solved {summary['solved_count']:,}, unconverged {summary['unconverged_count']}")
    print(f"memory: {memory[len(memory) // 4]:.0f} MB a quarter through, {memory[-1]:.0f} MB at the end")
    pipes = sorted(result.criticality["pipe"])
    with TemporaryDirectory() as folder, chdir(folder):
        for name, loop, sample in [("bare toolkit", toolkit_loop, 300), ("EpanetSimulator", wntr_loop, 5)]:
            each = loop(path, pipes[:: max(len(pipes) // sample, 1)])
            print(f"{name}: {each * 1e3:.1f} ms each, so waterrisk is {each * count / seconds:.1f} times as fast")
