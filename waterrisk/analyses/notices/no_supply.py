"""What a study of mains alone cannot tell, and what each further layer would add."""

from collections.abc import Iterator
from dataclasses import replace

from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.phrases import Phrase, phrase
from waterrisk.study.model import Study


def supply_not_assessed(study: Study) -> Notice:
    """The notice that every result of such a study has. Its points are the further layers."""
    notice = warning(
        "supply_not_assessed",
        "The risk to supply is not assessed, and is left blank: {reason}. A main that alone feeds a hospital counts "
        "here like any other. What each further layer would add:",
        reason=phrase("{option} is given", option=option("supply", False))
        if study.has_map
        else phrase("nothing shows how the mains join"),
    )
    return replace(notice, points=tuple(_further_layers(study)))


def _further_layers(study: Study) -> Iterator[Phrase]:
    if not study.has_map:
        yield phrase("The mains as a GIS layer of lines: a map, and projects that join adjoining mains.")
    yield phrase(
        "Sources ({option}): who is cut off by each break, and so the risk to supply.", option=option("sources")
    )
    yield phrase("Valves ({option}): how much each repair shuts off, and which to close.", option=option("valves"))
    yield phrase(
        "Customers ({option}): the people and the water at stake, counted and not assumed.", option=option("customers")
    )
    yield phrase("Tanks ({option}): the outages that storage covers.", option=option("tanks"))
    yield phrase("An EPANET model ({option}): who loses pressure.", option=option("hydraulics", True))
