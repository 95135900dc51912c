"""Tells the worst episodes of a simulation in words."""

import pandas as pd
from babel.dates import get_month_names

from reports.numbers import how_many
from riskbase.phrases import Phrase, joined, phrase, plural
from riskbase.units import HOURS_PER_YEAR
from riskbase.wording import all_of, counted
from waterrisk.simulation.run import Run
from waterrisk.simulation.tally import Episode
from waterrisk.simulation.world import World

_COLUMNS = ["simulated_year", "zone", "undelivered_m3", "outage_hours", "customers", "story"]


def episode_table(played: Run) -> pd.DataFrame:
    """A row for each of the worst episodes. Of those with the same causes, only the worst is told."""
    world = played.player.world
    rows = [
        (
            int(it.start // HOURS_PER_YEAR) + 1,
            world.zone_names[it.zone],
            it.undelivered_m3,
            it.hours,
            it.customers,
            str(story(it, world)),
        )
        for it in played.episodes()
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def story(episode: Episode, world: World) -> Phrase:
    """What failed, and what customers then lost, in a few sentences."""
    month = get_month_names(locale="en")[int(episode.start % HOURS_PER_YEAR * 12 // HOURS_PER_YEAR) + 1]
    # The month is told only where it can have made a difference.
    season = phrase("It is {month}.", month=month) if world.factors.reshape(12, -1).mean(axis=1).std() > 0.01 else None
    stuck = plural(
        "A valve sticks, so one more segment is shut.",
        "Valves stick, so {count} more segments are shut.",
        episode.stuck_segments,
    )
    delay = phrase("The tanks hold out for {hours} h.", hours=how_many(episode.delay_hours))
    who = {"customers": how_many(episode.customers), "zone": world.zone_names[episode.zone]}
    loss = (
        phrase("{customers} customers, chiefly in zone {zone}, have no water", **who)
        if episode.share > 0.995
        else phrase(
            "{customers} customers, chiefly in zone {zone}, lack up to {share:.0%} of their water",
            share=episode.share,
            **who,
        )
    )
    return joined(
        [
            season,
            _failures(episode, world),
            stuck if episode.stuck_segments else None,
            delay if episode.delay_hours >= 0.1 else None,
            phrase("Then {loss} for {hours} h.", loss=loss, hours=how_many(episode.hours)),
        ]
    )


def causes_in_words(episode: Episode, world: World) -> Phrase:
    """The parts that were out, as in "pump P1 and main M7"."""
    nouns = {"main": phrase("main"), "pump": phrase("pump"), "valve": phrase("valve"), "source": phrase("source")}
    parts = world.parts.iloc[list(episode.causes)]
    return all_of(phrase("{kind} {name}", kind=nouns[it.kind], name=it.name) for it in parts.itertuples())  # type: ignore[index]


def _failures(episode: Episode, world: World) -> Phrase:
    if not episode.causes:
        return phrase("All is mended, but the tanks have not refilled since the last failure.")
    if len(episode.causes) == 1:
        return phrase("There is a failure of {part}.", part=causes_in_words(episode, world))
    count = counted(len(episode.causes), "part")
    return phrase("{count} are out at once: {parts}.", count=count, parts=causes_in_words(episode, world))
