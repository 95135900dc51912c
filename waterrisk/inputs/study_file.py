"""The study file: what it may hold, and what to say when it holds something else."""

import re
import tomllib
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from network.outages.graph import Storage
from riskbase.wording import did_you_mean
from waterrisk.errors import InputError
from waterrisk.scenarios import (
    AddValve,
    Connect,
    Duplicate,
    MaintainValves,
    Reline,
    Replace,
    SetStorage,
    ShortenRepairs,
)
from waterrisk.scenarios.scenario import Names, NotNegative, Positive, Share
from waterrisk.study.model import DetentionRule
from waterrisk.tables.dates import DateOrder
from waterrisk.tables.numbers import Decimal
from waterrisk.tables.text import check_nesting

VERSION = 1
_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")


def _as_works(value: Any, key: str = "pipes") -> Any:
    """One work or several. A bare name or list of names stands for the pipes of one."""
    items = value if isinstance(value, list) else [value]
    return items if all(isinstance(item, dict) for item in items) else [{key: items}]


def _flattened(value: Any) -> Any:
    """TOML reads an unquoted `pipes.id` as a table within a table."""
    if not isinstance(value, dict):
        return value
    flat = {}
    for key, item in value.items():
        flat.update({f"{key}.{inner}": it for inner, it in item.items()} if isinstance(item, dict) else {key: item})
    return flat


ByRole = Annotated[dict[str, str], BeforeValidator(_flattened)]
_WORKS = BeforeValidator(_as_works)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class NetworkSection(_Section):
    model: str | None = None
    nodes: str | None = None
    links: str | None = None
    valves: str | None = None
    valve_links: Names | None = None
    valve_reliability: Annotated[str | None, BeforeValidator(str)] = None
    pipes: str | None = None
    zones: str | None = None
    customers: str | None = None
    critical_customers: str | None = None
    crs: str | None = None
    storage: Storage | None = None
    detention_hours: Annotated[dict[str, NotNegative], BeforeValidator(_flattened)] = {}


class EquipmentRates(_Section):
    kind: Literal["pump", "valve", "source"]
    ids: Names | None = None
    failures_per_year: NotNegative
    repair_hours: Positive


class RepairClass(_Section):
    from_mm: NotNegative
    hours: Positive
    sd_hours: NotNegative | None = None


class FailuresSection(_Section):
    model: str | None = None
    pipes: str | None = None
    breaks: str | None = None
    repairs: str | None = None
    start: Annotated[int | None, Field(alias="from")] = None
    until: int | None = None
    method: str | None = None
    repair_classes: list[RepairClass] | None = None
    equipment: list[EquipmentRates] = []


class AssumptionsSection(_Section):
    detention_rule: DetentionRule | None = None
    order: Literal[1, 2] | None = None
    use_per_head_litres_per_day: Positive | None = None
    replacement_factor: Share | None = None
    reline_factor: Share | None = None
    new_material: str | None = None
    valve_trials: int | None = None
    seed: Annotated[int, Field(ge=0)] | None = None


class HydraulicsSection(_Section):
    hydraulics: Annotated[bool | None, Field(alias="enabled")] = None
    required_pressure_m: Positive | None = None
    minimum_pressure_m: NotNegative | None = None
    pressure_by_demand: bool | None = None
    at: str | None = None


class MatrixSection(_Section):
    likelihood_per_year: Annotated[list[Positive], Field(min_length=4, max_length=4)] | None = None
    consequence_m3: Annotated[list[Positive], Field(min_length=4, max_length=4)] | None = None


class CostsSection(_Section):
    table: str | None = None
    curve_factor: Positive | None = None
    reline_share: NotNegative | None = None
    valve: NotNegative | None = None
    valve_maintenance: NotNegative | None = None
    storage_per_m3: NotNegative | None = None
    repair: NotNegative | None = None
    water_per_m3: NotNegative | None = None
    customer_hour: NotNegative | None = None
    critical_customer_hour: NotNegative | None = None
    discount_rate: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    appraisal_years: Annotated[int, Field(ge=1, le=150)] | None = None


class ScenarioSection(_Section):
    # The works are plain dataclasses, which a strict model would not build from tables.
    model_config = ConfigDict(strict=False)

    name: Annotated[str, Field(min_length=1)]
    cost: NotNegative | None = None
    combine: Names = ()
    replace: Annotated[list[Replace], _WORKS] = []
    reline: Annotated[list[Reline], _WORKS] = []
    duplicate: Annotated[list[Duplicate], _WORKS] = []
    connect: Annotated[list[Connect], _WORKS] = []
    add_valves: Annotated[list[AddValve], _WORKS] = []
    add_valves_from: str | None = None
    maintain_valves: Annotated[list[MaintainValves], BeforeValidator(partial(_as_works, key="links"))] = []
    storage: Annotated[list[SetStorage], _WORKS] = []
    repairs: Annotated[list[ShortenRepairs], _WORKS] = []


class TablesSection(_Section):
    encoding: str | None = None
    decimal: Decimal | None = None
    dates: DateOrder | None = None
    keep: Names = ()
    columns: ByRole = {}
    units: ByRole = {}


class StudyFile(_Section):
    version: Literal[1]
    name: str | None = None
    year: Annotated[int, Field(ge=1700, le=2300)] | None = None
    network: NetworkSection
    failures: FailuresSection = FailuresSection()
    assumptions: AssumptionsSection = AssumptionsSection()
    tables: TablesSection = TablesSection()
    hydraulics: HydraulicsSection = HydraulicsSection()
    matrix: MatrixSection = MatrixSection()
    costs: CostsSection = CostsSection()
    scenarios: list[ScenarioSection] = []


def parse_study(text: str, source: str) -> StudyFile:
    """Raises `InputError`, naming the line where it can."""
    if not text.strip():
        raise InputError(f"{source}: the file is empty. See 'waterrisk example' for a study to start from.")
    check_nesting(text, source)
    try:
        # Word processors and web pages put other spaces where TOML wants plain ones.
        content = tomllib.loads(re.sub(r'("[^"\n]*"|\'[^\'\n]*\')|[^\S\n]', lambda it: it[1] or " ", text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_error(str(error), text, source)) from None
    version = content.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(f"{source}: this study is of version {version}. Upgrade waterrisk to open it.")
    try:
        return StudyFile.model_validate(content)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the slip is the more useful of the two.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] not in _UNKNOWN_KEY)
        raise InputError(_fault(dict(faults[0]), text, source)) from None


def _syntax_error(message: str, text: str, source: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"line (\d+)", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1]
    if "\\" in line:
        fix = "Write a path with / for \\, or put it in single quotes."
    elif re.search("[“”‘’]", line):
        fix = 'Use plain double quotes, as in "town.inp".'
    elif "overwrite" in message or "twice" in message:
        fix = "Give each key and each heading once."
    else:
        fix = 'Write key = value, with text in double quotes and decimals with a point, as in storage = "none".'
    return f"{source}, line {number}: this is not valid TOML ({message.partition(' (at')[0]}). {fix}\n    {line[:120]}"


def _fault(fault: dict[str, Any], text: str, source: str) -> str:
    *parents, key = [part for part in fault["loc"] if isinstance(part, str)]
    section = ".".join(parents)
    under = f" under [{section}]" if section else ""
    if fault["type"] == "missing":
        fixes = {"version": "Start the file with: version = 1", "network": 'Add [network], and model = "town.inp".'}
        return f"{source}: '{key}' is missing{under}. {fixes.get(key, 'Add it.')}"
    if fault["type"] in _UNKNOWN_KEY:
        keys = dict(_keys(StudyFile, ""))
        homes = [
            f"under [{home}]" if home else "at the top of the file" for home, known in keys.items() if key in known
        ]
        fix = did_you_mean(key, keys[section], likeness=0.8 if homes else 0.6) or (
            f" It belongs {' or '.join(homes)}." if homes else ""
        )
        problem = f"unknown key '{key}'{under}.{fix} The keys here are: {', '.join(keys[section])}."
    else:
        hint = did_you_mean(str(fault["input"]), re.findall("'(.+?)'", fault.get("ctx", {}).get("expected", "")))
        wanted = re.sub(r"dictionary or instance of \w+|dictionary", "table, under a heading", fault["msg"])
        problem = f"{key} = {fault['input']!r} is not allowed.{hint} {wanted.replace('Input', 'It')}."
    return f"{source}{_line_of(key, section, text)}: {problem}"


def _keys(model: Any, section: str) -> Iterator[tuple[str, list[str]]]:
    fields = model.__pydantic_fields__
    yield section, [info.alias or name for name, info in fields.items()]
    for name, info in fields.items():
        kinds: list[Any] = [info.annotation]
        for kind in kinds:
            kinds.extend(get_args(kind))
            if isinstance(kind, type) and hasattr(kind, "__pydantic_fields__"):
                yield from _keys(kind, f"{section}.{name}".lstrip("."))


def _line_of(key: str, section: str, text: str) -> str:
    heading = re.search(rf"^\s*\[+\s*{re.escape(section)}\s*\]", text, re.MULTILINE)
    pattern = re.compile(rf"""^[^#\n]*(?<![\w-])["']?{re.escape(key)}["']?\s*[=\].]""", re.MULTILINE)
    found = pattern.search(text, heading.end() if heading else 0) or pattern.search(text)
    return f", line {text.count(chr(10), 0, found.end()) + 1}" if found else ""
