"""Settings that do not fit the rest of the study."""

from collections.abc import Iterator

from riskbase.notices import Notice, warning
from riskbase.options import option
from waterrisk.study.declaration import settings_of
from waterrisk.study.model import Study
from waterrisk.study.settings import Settings


def pressure_set_but_not_counted(study: Study) -> Iterator[Notice]:
    of_hydraulics = [it for it in settings_of(Settings).values() if (it.key or "").startswith("hydraulics.")]
    if not (study.hydraulics or all(it.is_default(getattr(study, it.name)) for it in of_hydraulics)):
        yield warning(
            "pressure_set_but_not_counted",
            "A pressure or a time is set, but pressure was not counted. To count it, give {option}.",
            option=option("hydraulics", True),
        )


def coordinates_are_no_degrees(study: Study) -> Iterator[Notice]:
    if study.layers:  # their own system stands, and was checked as they were read
        return
    if (study.crs or "").upper() == "EPSG:4326" and (study.network.nodes[["x", "y"]].abs() > [180, 90]).any(axis=None):
        yield warning(
            "coordinates_are_no_degrees",
            "The coordinate system is EPSG:4326, but the coordinates are no degrees. Give the model's own with "
            "{option}.",
            option=option("crs"),
        )
