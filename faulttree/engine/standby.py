"""The Markov chain of a main part with a back-up that runs only while the main is out.

State 0: both sound. 1: main out, back-up running. 2: both out. 3: main sound, back-up under repair.
"""

from typing import Any

import numpy as np


def backup_state(
    main_rate: Any, main_repair_rate: Any, rate: Any, repair_rate: Any, fails_to_start: Any, hours: Any
) -> tuple[Any, Any]:
    """The chance that the back-up is out given that the main is, and how often an independent event would fail
    that gave, in an AND with the main, the chain's own frequency. `hours` is infinite for the steady state.
    """
    *figures, hours = np.broadcast_arrays(main_rate, main_repair_rate, rate, repair_rate, fails_to_start, hours)
    main_rate, main_repair_rate, rate, repair_rate, fails_to_start = figures
    rates = np.zeros((*hours.shape, 4, 4))
    for (source, target), value in {
        (0, 1): main_rate * (1 - fails_to_start),
        (0, 2): main_rate * fails_to_start,
        (1, 0): main_repair_rate,
        (1, 2): rate,
        (2, 0): main_repair_rate * (repair_rate == 0),
        (2, 1): repair_rate,
        (2, 3): main_repair_rate * (repair_rate > 0),
        (3, 0): repair_rate,
        (3, 2): main_rate,
    }.items():
        rates[..., source, target] = value
    ready, running, both, mending = np.moveaxis(_from_sound(rates, hours), -1, 0)
    main_out = running + both
    divisor = np.where(main_out > 0, main_out, 1.0)
    chance = np.where(main_out > 0, both / divisor, fails_to_start)
    entering = main_rate * (ready * fails_to_start + mending) + running * rate
    frequency = (entering - chance * main_rate * (ready + mending)) / divisor
    return chance, np.where(np.isinf(hours), chance * repair_rate, frequency)


def _from_sound(rates: Any, hours: Any) -> Any:
    """The chances of the states, by a Taylor series and squaring. All terms are positive, so small ones stay exact."""
    leaving = rates.sum(axis=-1)
    fastest = np.maximum(leaving.max(axis=-1), 1e-300)
    jumps = (rates + np.eye(4) * (fastest[..., None] - leaving)[..., None]) / fastest[..., None, None]
    expected = np.minimum(fastest * hours, 2.0**60)
    squarings = int(np.ceil(np.log2(max(expected.max(), 1))))
    step = jumps * (expected / 2.0**squarings)[..., None, None]
    moves = term = np.broadcast_to(np.eye(4), rates.shape)
    for power in range(1, 20):
        term = term @ step / power
        moves = moves + term
    for _ in range(squarings):
        moves = moves / moves.sum(axis=-1, keepdims=True)
        moves = moves @ moves
    return (moves / moves.sum(axis=-1, keepdims=True))[..., 0, :]
