"""Builds a network from an EPANET model, in metres, millimetres and m³/day."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Floats
from network.errors import NetworkError
from network.inp.project import open_project
from network.inp.text import InpText
from network.model import MOST_LINKS, Network, check_size
from riskbase.units import FLOW_M3_PER_DAY, M_PER_FOOT, MM_PER_INCH
from riskbase.wording import counted, listed

# In the order of EPANET's own codes.
FLOW_UNITS = ("cfs", "gpm", "mgd", "imgd", "afd", "lps", "lpm", "mld", "cmh", "cmd", "cms")
US_FLOW_UNITS = FLOW_UNITS[:5]
_NODE_KINDS = np.array(["junction", "source", "tank"], dtype=object)
_LINK_KINDS = np.array(["pipe", "pipe", "pump", "prv", "psv", "pbv", "fcv", "tcv", "gpv", "pcv"], dtype=object)


def parse_inp(text: str, source: str) -> tuple[Network, list[str]]:
    """Build a network from the text of an `.inp` file. Returns it with any warnings.

    `source` names the file in messages. A reservoir, and a junction with a negative demand, become sources. A tank's
    volume is what it holds at the start, above its minimum level.

    Raises `NetworkError` if the text is empty, is truncated or is refused by EPANET.
    """
    if text.count("\n") > MOST_LINKS:
        for section in re.findall(r"(?im)^[ \t]*\[(?:PIPES|JUNCTIONS)\]([^[]*)", text):
            check_size(len(re.findall(r"(?m)^[ \t]*[^;\s]", section)), source)
    inp = InpText(text)
    if not inp.safe.strip():
        raise NetworkError(f"{source}: the file is empty. Export the model from EPANET as an .inp file.")
    if not inp.section_names:
        raise NetworkError(
            f"{source}: this is not an EPANET input file: it has no sections such as [PIPES]. "
            "In EPANET, use File > Export > Network."
        )
    with open_project(inp, source) as project:
        units = FLOW_UNITS[project.getflowunits()]
        nodes = _nodes(project, inp, units)
        links = _links(project, inp, units, nodes.index)
        bends = _bends(project, links.index)
    network = Network(nodes, links, bends=bends)
    _refuse_if_truncated(network, inp, source)
    if links.empty:
        raise NetworkError(f"{source}: the model has no pipes. Export the whole network.")
    return network, list(_warnings(network, inp, source))


def wntr_text(model: Any) -> str:
    """The `.inp` text of a `wntr.network.WaterNetworkModel`, which is left unchanged."""
    from wntr.epanet import InpFile

    with TemporaryDirectory(prefix="waterrisk-") as folder:
        path = Path(folder, "model.inp")
        InpFile().write(str(path), model, units="LPS", force_coordinates=True)
        return path.read_text(encoding="utf-8")


def _nodes(project: Any, inp: InpText, units: str) -> pd.DataFrame:
    """The node table of an open EPANET project, whose flow units are `units`."""
    from epanet_plus import EpanetConstants as Codes

    numbers = range(1, project.getcount(Codes.EN_NODECOUNT) + 1)
    kinds = _NODE_KINDS[[project.getnodetype(number) for number in numbers]]
    demand = _mean_demands(project, numbers) * FLOW_M3_PER_DAY[units]
    kinds[demand < 0] = "source"
    volume = np.full(len(numbers), np.nan)
    for row in np.flatnonzero(kinds == "tank").tolist():
        held, lowest = (project.getnodevalue(row + 1, code) for code in (Codes.EN_INITVOLUME, Codes.EN_MINVOLUME))
        volume[row] = max(held - lowest, 0) * (M_PER_FOOT**3 if units in US_FLOW_UNITS else 1)
    points = np.full((len(numbers), 2), np.nan)
    for number in numbers:
        with suppress(RuntimeError):  # it has no coordinates
            points[number - 1] = project.getcoord(number)
    return pd.DataFrame(
        {
            "kind": kinds,
            "demand_m3_per_day": np.maximum(demand, 0),
            "volume_m3": volume,
            "x": points[:, 0],
            "y": points[:, 1],
            "capacity_m3_per_day": np.where(demand < 0, -demand, np.nan),
        },
        index=pd.Index([inp.restore(project.getnodeid(number)) for number in numbers], dtype=object),
    )


def _mean_demands(project: Any, numbers: range) -> Floats:
    """Each node's demand in the file's units: the sum over its categories, each at the mean of its pattern."""
    from epanet_plus import EpanetConstants as Codes

    means = [project.getaveragepatternvalue(i) for i in range(project.getcount(Codes.EN_PATCOUNT) + 1)]
    means[0] = means[int(project.getoption(Codes.EN_DEMANDPATTERN))]  # pattern 0 stands for the default
    demands = np.zeros(len(numbers))
    for node in numbers:
        parts = [
            project.getbasedemand(node, category) * means[project.getdemandpattern(node, category)]
            for category in range(1, project.getnumdemands(node) + 1)
        ]
        # Categories that cancel must not leave a rounding error that makes the junction a source.
        if abs(sum(parts)) > 1e-12 * sum(map(abs, parts)):
            demands[node - 1] = sum(parts)
    multiplier: float = project.getoption(Codes.EN_DEMANDMULT)
    return demands * multiplier


def _links(project: Any, inp: InpText, units: str, node_ids: "pd.Index[str]") -> pd.DataFrame:
    """The link table of an open EPANET project.

    A link counts as closed only if it starts so, is no pump, and is named by no control or rule that might open it.
    """
    from epanet_plus import EpanetConstants as Codes

    numbers = range(1, project.getcount(Codes.EN_LINKCOUNT) + 1)
    if not numbers:
        return pd.DataFrame({"start": [], "end": []})
    types = np.array([project.getlinktype(number) for number in numbers])
    kinds = _LINK_KINDS[types]
    ends = node_ids.to_numpy()[np.array([project.getlinknodes(number) for number in numbers]) - 1]
    closed = (project.getlinkvalues_numpy(Codes.EN_INITSTATUS) == 0) & (kinds != "pump")
    for row in np.flatnonzero(closed).tolist():
        closed[row] = not project.getlinkvalue(row + 1, Codes.EN_LINK_INCONTROL)
    metres, millimetres = (M_PER_FOOT, MM_PER_INCH) if units in US_FLOW_UNITS else (1, 1)
    # EPANET holds feet; rounding undoes its conversion, so that 300 mm stays in the class from 300 mm.
    length = np.round(project.getlinkvalues_numpy(Codes.EN_LENGTH) * metres, 8)
    diameter = np.round(project.getlinkvalues_numpy(Codes.EN_DIAMETER) * millimetres, 8)
    return pd.DataFrame(
        {
            "kind": kinds,
            "start": ends[:, 0],
            "end": ends[:, 1],
            "length_m": np.where(kinds == "pipe", length, np.nan),
            "diameter_mm": np.where(kinds == "pump", np.nan, diameter),
            "one_way": types == Codes.EN_CVPIPE,
            "closed": closed,
        },
        index=pd.Index([inp.restore(project.getlinkid(number)) for number in numbers], dtype=object),
    )


def _bends(project: Any, link_ids: "pd.Index[str]") -> dict[str, list[tuple[float, float]]]:
    """The points of [VERTICES], for each link that has any."""
    return {
        name: [tuple(project.getvertex(link, vertex + 1)) for vertex in range(count)]
        for link, name in enumerate(link_ids, 1)
        if (count := project.getvertexcount(link))
    }


def _refuse_if_truncated(network: Network, inp: InpText, source: str) -> None:
    """Raise `NetworkError` if the file seems to have been cut short, since EPANET opens most such files.

    A whole file may lack [END] too, so it takes a second sign as well.
    """
    if "END" in inp.section_names:
        return
    unlinked = len(network.nodes) - len(np.union1d(network.start, network.end))
    placed = network.nodes["x"].notna()
    whole_option = len(inp.last_words) == 2 and inp.last_words[0] in ("UNITS", "HEADLOSS")
    if unlinked:
        sign = f"no link reaches {counted(unlinked, 'node')}"
    elif not inp.states_units:
        sign = "it states no flow units in [OPTIONS]"
    elif inp.ends_mid_line and not whole_option:
        sign = "it stops in the middle of a line"
    elif inp.section_names[-1] == "COORDINATES" and not placed.all():
        sign = "it stops partway through [COORDINATES]"
    else:
        return
    raise NetworkError(
        f"{source}, line {inp.safe.rstrip().count(chr(10)) + 1}: the file looks truncated: it has no [END], and "
        f"{sign}. Copy or export it again; if it is whole, add [END] as its last line."
    )


def _warnings(network: Network, inp: InpText, source: str) -> Iterator[str]:
    """Warn of what EPANET drops or fills in without a word. Raises `NetworkError` for a pipe that lacks an end."""
    names = inp.section_names
    if "END" not in names:
        yield f"{source} has no [END]. Check that the file is whole."
    elif unread := names[names.index("END") + 1 :]:
        yield f"{source} has sections after [END], which EPANET does not read: {listed(unread)}."
    if not inp.states_units:
        yield f"{source} states no flow units, so EPANET's default was used: US gallons a minute, feet and inches."
    short = [(line, words) for line, words in inp.rows("PIPES") if len(words) < 5]
    for line, words in short:
        if len(words) < 3:
            raise NetworkError(
                f"{source}, line {line}: pipe {inp.restore(words[0])} does not name both of its nodes. "
                "Complete the line, or remove it."
            )
    if short:
        yield (
            f"{source} gives no length or no diameter for {counted(len(short), 'pipe')}, so EPANET's defaults "
            f"were used: see line {listed(line for line, _ in short)}."
        )
    tanks = [inp.restore(words[0]) for _, words in inp.rows("TANKS") if len(words) >= 6]
    kinds = network.nodes["kind"]
    if bottomless := [name for name in tanks if kinds.get(name) == "source"]:
        yield f"EPANET takes a tank of zero diameter as a reservoir, which never runs dry: {listed(bottomless)}."
