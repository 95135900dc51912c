"""What is doubtful in the isolation valves and their reliabilities."""

from collections.abc import Iterator

import numpy as np

from network.arrays import totals_by
from network.valves.layout import valve_table
from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.phrases import phrase, written_as
from riskbase.wording import counted, either
from waterrisk.analyses.assumptions import chance_text
from waterrisk.risk.cut_sets import CutSets
from waterrisk.study.model import Study

# With fewer pipes than this, one segment may well hold most of them.
_PIPES_OF_A_HAMLET = 50


def valves_missing(cut_sets: CutSets) -> Iterator[Notice]:
    """There are no valves, or so few that one segment holds most of the pipes, or cuts off most of the demand."""
    network, count, hint = cut_sets.study.network, cut_sets.segments.with_pipes, None
    # Many models hold their isolation valves as TCV links.
    if throttles := int(((network.links["kind"] == "tcv") & ~network.links["isolates"]).sum()):
        as_valves = option("valve_links", "TCV")
        hint = phrase(
            "If the model's {count:,} TCV links are its valves, give {option}.", count=throttles, option=as_valves
        )
    if not network.has_valves:
        ways = either([option("valves"), option("valve_links")])
        yield warning(
            "no_valve_data",
            "There is no valve data, so each pipe is taken as its own segment. That is optimistic: a real repair shuts "
            "off more. {fix}",
            fix=hint or phrase("Give the valves with {options}.", options=ways),
        )
        return
    sizes = np.bincount(cut_sets.segments.of_link[network.links["kind"].to_numpy() == "pipe"], minlength=count)[:count]
    if sizes.sum() >= _PIPES_OF_A_HAMLET and sizes.max() > sizes.sum() / 2:
        yield warning(
            "valves_seem_missing",
            "The valves given leave {count:,} of the {total:,} pipes in one segment, which any of their repairs shuts "
            "off whole. If some valves are missing, the risk is far too high. {fix}",
            count=sizes.max(),
            total=sizes.sum(),
            fix=hint or phrase("Check that the table lists every valve."),
        )
        return
    cuts = cut_sets.phases.first(cut_sets.singles.where(cut_sets.singles.unit < count))
    lost = totals_by(cuts.unit, cut_sets.totals_within(cut_sets.demand, cuts.start, cuts.stop), count)
    # A trunk main may well cut off most of the demand. A whole district between valves should not.
    lost[sizes < _PIPES_OF_A_HAMLET] = 0
    if lost[worst := int(lost.argmax())] > cut_sets.demand.sum() / 2:
        yield warning(
            "one_segment_cuts_off_most",
            "The valves given leave {count:,} pipes in segment {segment}, and a repair of any of them cuts {share:.0%} "
            "of the demand off from its sources. If valves are missing, the risk is far too high. {fix}",
            count=sizes[worst],
            segment=worst + 1,
            share=lost[worst] / cut_sets.demand.sum(),
            fix=hint or phrase("Check that every valve is listed, and lies on its main."),
        )


def reliabilities_partly_stated(study: Study) -> Iterator[Notice]:
    """Says which valves took the study's reliability, where the valve table has some of its own."""
    if not len(study.own_reliabilities):
        return
    own = valve_table(study.network)["reliability"]
    blank, usual = int(own.isna().sum()), written_as(study.usual_reliability, chance_text(study.usual_reliability))
    if study.valve_reliability is not None:
        yield warning(
            "reliability_partly_overridden",
            "The valve table gives {count} a reliability of their own, so {reliability} is used only for the other "
            "{other_count:,}, and for new ones.",
            count=counted(len(own) - blank, "valve"),
            reliability=usual,
            other_count=blank,
        )
    elif blank:
        yield warning(
            "reliabilities_partly_stated",
            "No reliability is given for {count}, which took the mean of the others, {reliability}. Give theirs with "
            "{option}.",
            count=counted(blank, "valve"),
            reliability=usual,
            option=option("valve_reliability"),
        )
