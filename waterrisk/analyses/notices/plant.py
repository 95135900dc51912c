"""Checks of the fault trees that are attached to equipment."""

from riskbase.wording import listed
from waterrisk.risk.cut_sets import CutSets
from waterrisk.scenarios import Duplicate
from waterrisk.scenarios.base import works_in
from waterrisk.scenarios.plant_works import events_shared_by
from waterrisk.study.plant import shared_events


def events_shared_by_name(cut_sets: CutSets) -> str | None:
    trees = {item[:2]: item.tree for item in cut_sets.equipment if item.tree}
    alike: dict[str, list[str]] = {}
    for name, owners in shared_events(trees).items():
        if any(trees[owner].shared is None for owner in owners):
            alike.setdefault(listed(map(" ".join, owners)), []).append(name)
    if not alike:
        return None
    found = "; ".join(f"{listed(names, most=20)} for {owners}" for owners, names in alike.items())
    return (
        f"An event with the same name in several attached trees is taken as one, which strikes them all at once: "
        f'{found}. To confirm or change that, list the shared events in each entry, as in shared = ["grid"].'
    )


def events_shared_with_nothing(cut_sets: CutSets) -> str | None:
    trees = cut_sets.study.attached_trees
    stated = {name for tree in trees.values() for name in tree.shared or ()}
    lone = [it for it in sorted(stated - set(shared_events(trees))) if sum(it in t.events for t in trees.values()) > 1]
    if not lone:
        return None
    return f"Only one of the entries whose trees have {listed(lone)} lists it as shared, so each has its own."


def twins_taken_as_independent(cut_sets: CutSets) -> str | None:
    study = cut_sets.study
    works = [it for scenario in study.scenarios for it in works_in(scenario) if isinstance(it, Duplicate)]
    twinned = {name for work in works if work.shared is None for name in work.pipes}
    names = [
        f"{item.kind} {item.name}"
        for item in cut_sets.equipment
        if item.name in twinned and item.tree and item.tree.shared is None and not events_shared_by(study, item)
    ]
    if not names:
        return None
    return (
        f"The duplicate of {listed(names)} has its own copy of every event in the tree, even of a power cut. List "
        'those that would stop both in its entry, as in shared = ["grid"].'
    )


def negation_taken_as_true(cut_sets: CutSets) -> str | None:
    items = [cut_sets.equipment[place] for place in cut_sets.components.plant.negating]
    if not items:
        return None
    names = listed(f"{item.kind} {item.name}" for item in items)
    return f"In the tree of {names}, what is negated is taken as true, so the risk is an upper bound."


def shared_events_and_pressure(cut_sets: CutSets) -> str | None:
    if not (cut_sets.pressure and cut_sets.components.plant.shared):
        return None
    return (
        "For the pressure risk, EPANET stops one pump, valve or source at a time, even where a shared event stops "
        "several. The pressure that they lose together may be more. The other risks count them together."
    )


def shared_search_cut_short(cut_sets: CutSets) -> str | None:
    if cut_sets.has_all_shared:
        return None
    return (
        "So much equipment shares events that not every combination of it was tried. Each shared event is counted "
        "with all that it stops, but some rarer outages are left out, so the risk may be too low."
    )


CHECKS = (
    events_shared_by_name,
    events_shared_with_nothing,
    twins_taken_as_independent,
    negation_taken_as_true,
    shared_events_and_pressure,
    shared_search_cut_short,
)
