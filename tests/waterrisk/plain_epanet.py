"""Made-up random networks, and what EPANET says that each closure loses. It shares no code with the product."""

import numpy as np
from epanet_plus import EpanetAPI
from epanet_plus import EpanetConstants as Codes

STEP_S = 60
VALVES = ["PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV"]


def random_model(seed):
    """The lines of a small model, by section: a looped town, tanks, thin mains, a valve, and by turns more."""
    random = np.random.default_rng(seed)
    count, kind = int(random.integers(4, 7)), VALVES[seed % len(VALVES)]
    model = {
        name: []
        for name in [
            "JUNCTIONS",
            "RESERVOIRS",
            "TANKS",
            "PIPES",
            "PUMPS",
            "VALVES",
            "CURVES",
            "STATUS",
            "CONTROLS",
            "RULES",
        ]
    }

    def pipe(start, end, sizes, status="OPEN"):
        name = f"P{len(model['PIPES'])}"
        model["PIPES"].append(
            f"{name} {start} {end} {random.integers(200, 1500)} {random.choice(sizes)} 120 0 {status}"
        )
        return name

    def two_junctions():
        return [f"J{it}" for it in random.choice(count, 2, replace=False)]

    model["JUNCTIONS"] += [f"J{it} {random.uniform(0, 14):.1f} {random.uniform(1, 6):.1f}" for it in range(count)]
    model["RESERVOIRS"].append("R 48")
    pipe("R", "J0", [250, 300])
    for it in range(1, count):
        pipe(f"J{random.integers(it)}", f"J{it}", [150, 200, 300])
    pipe("R", f"J{count - 1}", [40, 60, 100])
    spare = pipe(*two_junctions(), [50, 100, 150], "CV" if seed % 5 == 4 else "OPEN")
    for it in range(random.integers(1, 3)):
        model["TANKS"].append(
            f"T{it} {random.uniform(36, 43):.1f} {random.uniform(1, 4):.1f} 0.5 5 {random.choice([5, 8, 14])} 0"
        )
        pipe(f"T{it}", two_junctions()[0], [150, 200])

    start, end = two_junctions()
    model["JUNCTIONS"] += ["V1 5 0", "V2 5 0"]
    pipe(start, "V1", [100, 150])
    pipe("V2", end, [100, 150])
    setting = {"PRV": 25, "PSV": 30, "PBV": 0.2, "FCV": 3, "TCV": 50, "GPV": "loss", "PCV": 40}[kind]
    model["VALVES"].append(f"V V1 V2 100 {kind} {setting} 2")
    model["CURVES"] += ["loss 0 0", "loss 50 20", "lift 10 40"]

    if seed % 2:
        model["JUNCTIONS"].append(f"W 0 {-random.uniform(0.1, 1):.2f}")
        pipe("W", two_junctions()[0], [100])
    if seed % 3 == 0:
        model["RESERVOIRS"].append("S 10")
        model["PUMPS"].append(f"U S {two_junctions()[0]} HEAD lift")
        model["STATUS"].append("U CLOSED")
        model["CONTROLS"] += ["LINK U OPEN IF NODE T0 BELOW 0.9", "LINK U CLOSED IF NODE T0 ABOVE 4.5"]
    if seed % 5 in (0, 1):
        model["CONTROLS"].append(f"LINK {spare} CLOSED AT TIME 2" + (" DISABLED" if seed % 5 else ""))
    elif seed % 5 == 2:
        model["STATUS"].append(f"{spare} CLOSED")
        model["CONTROLS"].append(f"LINK {spare} OPEN AT TIME 3")
    elif seed % 5 == 3:
        model["RULES"].append(f"RULE 1\nIF SYSTEM TIME >= 4\nTHEN PIPE {spare} STATUS IS CLOSED")
    return model


def inp_text(model, shut=None):
    """The text of a model. The pipe that is `shut` starts closed, and nothing acts on it."""
    lines = []
    for section, rows in model.items():
        if shut and section in ("STATUS", "CONTROLS", "RULES"):
            rows = [row for row in rows if shut not in row.split()]
        elif section == "PIPES":
            rows = [f"{row.rpartition(' ')[0]} CLOSED" if row.split()[0] == shut else row for row in rows]
        # An inflow behind a shut pipe has nowhere to go.
        if section == "JUNCTIONS" and any(row.startswith(f"{shut} W ") for row in model["PIPES"]):
            rows = ["W 0 0" if row.startswith("W ") else row for row in rows]
        lines += [f"[{section}]", *rows]
    return "\n".join([*lines, "[OPTIONS]", "UNITS LPS", "TRIALS 200", "[TIMES]", "DURATION 24", "[END]", ""])


def undelivered_m3(text, hours, folder, step_s=STEP_S):
    """What a model in L/s does not deliver in its first hours, by default in steps of a minute.

    Any water that a tank gives without holding it counts as undelivered, so the tanks' balance is kept.
    """
    (folder / "plain.inp").write_text(text)
    api = EpanetAPI(use_project=True, raise_exception_on_error=False, warn_on_error=False)
    api.createproject()
    api.open(str(folder / "plain.inp"), str(folder / "plain.rpt"), "")
    api.setreport("MESSAGES NO")
    api.setdemandmodel(Codes.EN_PDA, 0, 15, 0.5)
    api.settimeparam(Codes.EN_HYDSTEP, step_s)
    nodes = range(1, api.getcount(Codes.EN_NODECOUNT) + 1)
    tanks = [it for it in nodes if api.getnodetype(it) == Codes.EN_TANK]
    api.openH()
    api.initH(0)
    now, stop, lost = 0, round(hours * 3600), 0.0
    while now < stop:
        api.runH()
        short = sum(api.getnodevalues(Codes.EN_DEMANDDEFICIT)) / 1000
        before = [(api.getnodevalue(it, Codes.EN_TANKVOLUME), api.getnodevalue(it, Codes.EN_DEMAND)) for it in tanks]
        step = api.nextH()
        lost += short * min(step, stop - now)
        for tank, (volume, inflow) in zip(tanks, before, strict=True):
            lost += max(api.getnodevalue(tank, Codes.EN_TANKVOLUME) - volume - inflow / 1000 * step, 0)
        now += step
    api.closeH()
    api.close()
    api.deleteproject()
    return lost


def undelivered_with_break_m3(text, pipe, start_hours, hours, until_hours, folder):
    """What a model in L/s does not deliver up to a time, in steps of two minutes, with a pipe shut for some hours."""
    shut = f"LINK {pipe} CLOSED AT TIME {start_hours:.4f}\nLINK {pipe} OPEN AT TIME {start_hours + hours:.4f}\n"
    times = f"[TIMES]\nDURATION {until_hours + 1:.0f}\n[END]"
    return undelivered_m3(
        text.replace("[END]", f"[CONTROLS]\n{shut if hours else ''}{times}"), until_hours, folder, 120
    )
