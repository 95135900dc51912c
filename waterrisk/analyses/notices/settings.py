"""Checks of settings that do not fit the rest of the study. Each takes the study."""

from riskbase.options import option
from waterrisk.study.declaration import settings_of
from waterrisk.study.model import Study
from waterrisk.study.settings import Settings


def pressure_set_but_not_counted(study: Study) -> str | None:
    of_hydraulics = [it for it in settings_of(Settings).values() if (it.key or "").startswith("hydraulics.")]
    if study.hydraulics or all(it.is_default(getattr(study, it.name)) for it in of_hydraulics):
        return None
    return f"A pressure or a time is set, but pressure was not counted. To count it, give {option('hydraulics', True)}."


def coordinates_are_no_degrees(study: Study) -> str | None:
    if (study.crs or "").upper() != "EPSG:4326" or not (study.network.nodes[["x", "y"]].abs() > [180, 90]).any(
        axis=None
    ):
        return None
    return (
        "The coordinate system is EPSG:4326, but the coordinates are no degrees. "
        f"Give the model's own with {option('crs')}."
    )
