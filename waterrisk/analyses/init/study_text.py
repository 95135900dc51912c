"""Words a study: its layers, the options that suit them with the reason for each, and the prices to fill in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from riskbase.notices import Notice
from riskbase.wording import counted
from waterrisk.analyses.init.columns import OF_COLUMNS, column_lines, unit_lines
from waterrisk.analyses.init.finding import MODEL, TABLE, Found, relative
from waterrisk.analyses.init.lines import Line, Question, comment, entry, quoted
from waterrisk.analyses.init.placing import SHAPES, Choice, Unused
from waterrisk.analyses.init.values import material_counts, value_lines
from waterrisk.analyses.valves.findings import SURVEYED_RELIABILITY
from waterrisk.inputs import layouts
from waterrisk.inputs.study_file import VERSION
from waterrisk.study.customers import kind_in_header
from waterrisk.study.declaration import settings_of
from waterrisk.study.economics import Economics, published_cost_per_m
from waterrisk.study.settings import DEFAULT_BREAK_MODEL, Settings
from waterrisk.tables.schema import STANDARDS

_OPENING = """Written by `waterrisk init`. Each line that is marked as a question says what is assumed until you answer
it. To answer, remove the # before one of the lines under it. Paths are relative to this file."""
_OF_SUPPLY = ("pumps", "valves", "customers", "critical_customers", "zones")
_SECTIONS = {"breaks": "failures", "repairs": "failures", "costs": "costs"}
_ASKED_IN_PLACE = (*OF_COLUMNS, "values_not_understood", "coded_column_not_used")
_PRICES = ("repair", "damage", "customer_hour", "water_per_m3", "job", "valve")


@dataclass(frozen=True, eq=False)
class Outline:
    """What a study is made of. `formats` has the user's keys for `[tables]`. Its trial gives `notices` or a `fault`."""

    name: str
    choices: Sequence[Choice]
    unused: Sequence[Unused]
    formats: Mapping[str, str | Path]
    notices: Sequence[Notice] = ()
    fault: str = ""

    def of(self, key: str) -> list[Choice]:
        return [it for it in self.choices if it.key == key]

    @property
    def has_supply(self) -> bool:
        return any(it.key in ("model", "links", "sources") for it in self.choices)

    def with_supply_settled(self) -> "Outline":
        """Tanks stand in for sources where there are none. With neither, what bears only on the supply is left out."""
        is_drawn = any(it.found.shape != TABLE for it in self.of("mains"))
        if not self.of("mains") or (is_drawn and self.of("sources")):
            return self
        if is_drawn and self.of("tanks"):
            doubt = (
                "No layer of sources was found, so these tanks stand in, and are taken never to run dry. That "
                "understates the risk: no break upstream of a tank cuts anyone off. If you can, give the works or "
                "wells as the sources, and these as tanks."
            )
            sources = replace(self.of("tanks")[0], key="sources", layout=layouts.SOURCES, doubt=doubt)
            return replace(self, choices=[sources if it.key == "tanks" else it for it in self.choices])
        idle = [it for it in self.choices if it.key in ("sources", "tanks", *_OF_SUPPLY)]
        reason = "it is of use once there is a layer of " + ("sources." if is_drawn else "mains.")
        unused = [*self.unused, *(Unused(it.found, reason) for it in idle)]
        return replace(self, choices=[it for it in self.choices if it not in idle], unused=unused)


def study_lines(outline: Outline, folder: Path) -> Iterator[Line]:
    """The lines of the study, for a file in that folder."""
    yield comment(_OPENING)
    if outline.fault:
        yield Question(f"Can you mend this? The study does not run until then. {outline.fault}")
    for notice in outline.notices:
        if notice.severity == "check_first" and notice.code not in _ASKED_IN_PLACE:
            yield Question(f"Is this so? {notice.text}")
    yield entry("version", VERSION)
    yield entry("name", outline.name)
    yield entry("year", date.today().year, "Ages count to this year. It is stated, so that the result can be repeated.")
    for part in (_network, _failures, _customers, _costs, _tables):
        yield from part(outline, folder)
    yield from column_lines(outline.choices, outline.notices)
    yield from unit_lines(outline.choices, outline.notices)
    yield from value_lines(outline.choices)


def size_of(found: Found) -> str:
    return "an EPANET model" if found.shape == MODEL else str(counted(found.rows, SHAPES[found.shape]))


def _section(name: str, outline: Outline, folder: Path) -> Iterator[Line]:
    """A section's heading, its layers and tables, and a question on each that could belong there too."""
    yield from ("", f"[{name}]")
    choices = [it for it in outline.choices if _SECTIONS.get(it.key, "network") == name]
    mains = [it for it in choices if it.key in ("mains", "service_pipes")]
    for choice in choices:
        path = choice.found.seen_from(folder)
        if choice.doubt:
            yield Question(f"Is {choice.found.label} right for '{choice.key}'? {choice.doubt}")
        if choice not in mains or len(mains) == 1:
            yield entry(_key(choice.key), path, size_of(choice.found))
        elif choice is mains[-1]:
            if len(outline.of("mains")) > 1:
                yield Question("Is each of these layers a part of today's mains? Delete any that is old, or a copy.")
            yield "mains = ["
            for it in mains:
                remark = ", left out as service pipes" if it.key == "service_pipes" else ""
                yield f"    {quoted(it.found.seen_from(folder))},  # {size_of(it.found)}{remark}"
            yield "]"
    for found, reason, key in outline.unused:
        if key and _SECTIONS.get(key, "network") == name:
            path, key = found.seen_from(folder), "mains" if key == "service_pipes" else key
            instead = f" A line below would take the place of '{_key(key)}' above." if outline.of(key) else ""
            instead = " It would take the place of 'model' below." if key == "breaks" and not instead else instead
            answers = [entry(_key(key), path)]
            if key == "mains" and found.shape != TABLE:
                answers.append(
                    entry(key, [*(it.found.seen_from(folder) for it in mains), path], "to use them together")
                )
            yield Question(f"Should {found.label} be used for '{key}'? It is not: {reason}{instead}", tuple(answers))


def _key(key: str) -> str:
    return "table" if key == "costs" else key


def _network(outline: Outline, folder: Path) -> Iterator[Line]:
    yield from _section("network", outline, folder)
    if not outline.has_supply:
        yield comment(
            "With no source, mains are judged by their breaks, repairs and damage, and the risk to supply is blank. "
            "For that, give the mains as lines and a layer of sources, and delete the next line."
        )
        yield entry("supply", False)
    for valves in outline.of("valves"):
        if valves.table is not None and "reliability" not in valves.table:
            yield Question(
                "What share of the valves close when needed? All are taken to, which understates the risk. Give your "
                f"own share, or take {SURVEYED_RELIABILITY}, from a survey that Jun and Park (2007) cite.",
                (entry("valve_reliability", SURVEYED_RELIABILITY),),
            )
    if others := [it for it in outline.unused if not it.key]:
        yield from ("", comment("Not used:"))
    for found, reason, _ in others:
        size = "" if found.fault else f" ({size_of(found)})"
        yield comment(f"{found.seen_from(folder)}{size}: {reason}", "  ")


def _failures(outline: Outline, folder: Path) -> Iterator[Line]:
    yield from _section("failures", outline, folder)
    if outline.of("breaks"):
        yield comment("Break rates are fitted to the log on each run, since your own history beats any published rate.")
    elif material_counts(outline.choices):
        yield comment("With no break log, published rates by material serve best: the default ignores the material.")
        yield entry("model", "by-material")
    else:
        yield comment("With no break log and no materials, a published regression on diameter is all that can be used.")
        yield entry("model", DEFAULT_BREAK_MODEL)


def _customers(outline: Outline, folder: Path) -> Iterator[Line]:
    """What a customer is, and what one uses where the layers do not say."""
    table = next((it.table for it in outline.of("customers")), None)
    has_own_demand = not outline.of("mains")
    if not outline.has_supply or (table is None and has_own_demand):
        return
    yield from ("", "[assumptions]")
    kind = kind_in_header(table.headers["customers"]) if table and "customers" in table else "connections"
    if table and not kind:
        question = f"Does column '{table.headers['customers']}' count people or connections?"
        yield Question(question, tuple(entry("customers_are", it) for it in ("people", "connections")))
    elif table:
        why = f"as column '{table.headers['customers']}' says" if "customers" in table else "one to each point"
        yield entry("customers_are", kind, why)
    is_measured = table and "demand" in table and not any(it.blanked for it in outline.of("customers"))
    if not has_own_demand and not is_measured:
        key, example = ("use_per_connection", 400) if kind == "connections" else ("use_per_head", 150)
        litres = Settings().use_per_head_litres_per_day
        yield Question(
            f"How many litres does a customer use in a day? No demand is given, so each takes {litres:.0f}, a figure "
            "for one person in the US. Every volume is in proportion to it. The figure below is only an example.",
            (entry(f"{key}_litres_per_day", example),),
        )


def _costs(outline: Outline, folder: Path) -> Iterator[Line]:
    yield from _section("costs", outline, folder)
    declared, prices = settings_of(Economics), []
    if not outline.of("costs"):
        per_m = float(published_cost_per_m(np.array(200.0)))
        prices.append(f"curve_factor = PRICE  # Your price of a metre of 200 mm main, divided by {per_m:.0f}.")
    names = [it for it in _PRICES if outline.has_supply or it in ("repair", "damage", "job")]
    prices += [f"{it} = PRICE  # {declared[it].help}" for it in names]
    mains = "" if outline.of("costs") else ", and mains cost about a tenth of real prices"
    yield Question(
        f"What are your prices? Put each in place of PRICE, all in one currency. "
        f"Until then, failures cost nothing{mains}.",
        (*prices, entry("objective", "money", "Once there are prices, let rankings and plans go by them.")),
    )


def _tables(outline: Outline, folder: Path) -> Iterator[Line]:
    if outline.formats:
        yield from ("", "[tables]")
    for key, value in outline.formats.items():
        is_file = key == "schema" and str(value).lower() not in STANDARDS
        yield entry(key, relative(Path(value), folder) if is_file else str(value))
