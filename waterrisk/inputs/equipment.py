"""The pumps, valves and sources that a study lets fail."""

from collections.abc import Sequence

from network import Network
from network.model import VALVE_KINDS
from waterrisk.errors import InputError
from waterrisk.inputs.study_file import EquipmentRates
from waterrisk.study.model import Equipment
from waterrisk.tables.ids import unknown_id


def check_ids(names: Sequence[str], known: Sequence[str], noun: str, source: str) -> None:
    """Raises `InputError` for the first name that is not known. `source` says where the names were given."""
    for name in sorted(set(names) - set(known)):
        raise InputError(f"{source}: {unknown_id(noun, name, known)}")


def stated_equipment(
    network: Network, entries: Sequence[EquipmentRates], source: str, warnings: list[str]
) -> tuple[Equipment, ...]:
    """The equipment that the entries of a study file name. Later entries override earlier ones."""
    links = network.links[network.links["kind"] != "pipe"]
    kinds = links["kind"].where(~links["kind"].isin(VALVE_KINDS), "valve")
    known = {kind: links.index[kinds == kind].tolist() for kind in ("pump", "valve")}
    known["source"] = network.nodes.index[network.nodes["kind"] == "source"].tolist()
    rates: dict[tuple[str, str], tuple[float, float]] = {}
    for entry in entries:
        check_ids(entry.ids or [], known[entry.kind], entry.kind, source)
        if not known[entry.kind]:
            warnings.append(f"The study gives a rate for each {entry.kind}, but the network has none.")
        for name in known[entry.kind] if entry.ids is None else entry.ids:
            rates[entry.kind, name] = entry.failures_per_year, entry.repair_hours
    return tuple(Equipment(*key, *figures) for key, figures in rates.items())
