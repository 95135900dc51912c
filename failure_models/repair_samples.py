"""The records on which each class of repair times rests, and how far so many records may be from the truth.

Notes
-----
A draw makes up a log of the same size, and finds the lognormal law under which that log has just the mean and standard
deviation that were fitted. If repair times are lognormal, 95% of such laws hold the truth for 95% of logs, however
short: this is fiducial inference. It allows for the long repairs that a short log most often lacks.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from failure_models.repair import RepairClasses

FEWEST_REPAIRS = 10
# A longer log is made up at this length, and its errors are scaled down.
_MOST_MADE_UP = 300
# The spread of the logarithm is sought up to this multiple of the fitted one, in so many halvings.
_WIDEST, _HALVINGS = 4, 14


def pool_of(place: int, counts: Sequence[int]) -> list[int]:
    """Give the classes whose records a class is fitted to: itself, and if it has too few, the nearest that has enough.

    If none has enough, all are pooled.

    >>> pool_of(0, [40, 3, 0]), pool_of(2, [40, 3, 0]), pool_of(2, [8, 3, 0])
    ([0], [0, 2], [0, 1, 2])
    """
    large = [other for other, count in enumerate(counts) if count >= FEWEST_REPAIRS]
    return sorted({place, min(large, key=lambda other: abs(other - place))}) if large else list(range(len(counts)))


def drawn_factors(
    classes: RepairClasses, rng: np.random.Generator, draws: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """Draw the true means and standard deviations, as multiples of the fitted ones. Gives None if none were fitted.

    Each array has a row for each draw and a column for each class. Classes that share records share their errors.
    """
    if classes.repair_counts is None or classes.sd_hours is None:
        return None
    counts = classes.repair_counts
    scores = [rng.standard_normal((draws, min(count, _MOST_MADE_UP))) for count in counts]
    columns = []
    for place, relative_sd in enumerate(np.divide(classes.sd_hours, classes.mean_hours)):
        pool = pool_of(place, counts)
        pooled = np.hstack([scores[it] for it in pool])
        columns.append(_factors(pooled, relative_sd) ** np.sqrt(pooled.shape[1] / sum(counts[it] for it in pool)))
    means, deviations = np.stack(columns, axis=-1)
    return means, deviations


def _factors(scores: NDArray[np.float64], relative_sd: float) -> NDArray[np.float64]:
    """Give the factors on the mean and on the standard deviation, for each row of normal scores."""
    if not relative_sd:
        return np.ones((2, len(scores)))
    sigma = np.full(len(scores), step := _WIDEST / 2 * np.sqrt(np.log1p(relative_sd**2)))
    for _ in range(_HALVINGS):
        times, step = np.exp(sigma[:, None] * scores), step / 2
        sigma += step * np.sign(relative_sd * times.mean(axis=1) - times.std(axis=1, ddof=1))
    of_mean = np.exp(sigma**2 / 2) / np.exp(sigma[:, None] * scores).mean(axis=1)
    return np.array([of_mean, of_mean * np.sqrt(np.expm1(sigma**2)) / relative_sd])
