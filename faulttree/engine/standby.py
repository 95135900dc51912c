"""The Markov chain of a main part with a back-up that runs only while the main is out (cold standby).

Notes
-----
The chain has four states: both parts work; the main is out and the back-up runs; both are out; the main works and the
back-up is under repair. When the main fails, the back-up starts or fails to. A back-up with no repair of its own is
ready again as soon as the main is, so it never reaches the last state.

A back-up that several main parts share has a larger chain, with a state for each set of parts that are out.

References
----------
Rausand and Høyland (2004). System Reliability Theory, 2nd edition. Wiley. Chapter 8, Markov processes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

_READY, _RUNNING, _BOTH_OUT, _MENDING = range(4)
_TAYLOR_TERMS = 20
_ENTRIES_AT_ONCE = 1_000_000
# The steady state is taken as the state after this many expected jumps.
_MOST_JUMPS = 2.0**60


def backup_state(
    main_rate: Any, main_repair_rate: Any, rate: Any, repair_rate: Any, fails_to_start: Any, hours: Any
) -> tuple[Any, Any]:
    """Describe the back-up as an independent event, whose AND with the main behaves as the chain does.

    Each argument is a number or an array. `hours` is infinite for the steady state.

    Returns
    -------
    chance
        The chance that the back-up is out, given that the main is.
    fails_per_hour
        How often that event must begin for the AND to have the chain's own frequency.
    """
    main_rate, main_repair_rate, rate, repair_rate, fails_to_start, hours = np.broadcast_arrays(
        main_rate, main_repair_rate, rate, repair_rate, fails_to_start, hours
    )
    rates = transition_rates(main_rate, main_repair_rate, rate, repair_rate, fails_to_start)
    ready, running, both_out, mending = np.moveaxis(state_probabilities(rates, hours), -1, 0)
    main_out = running + both_out
    divisor = np.where(main_out > 0, main_out, 1.0)
    chance = np.where(main_out > 0, both_out / divisor, fails_to_start)
    into_both_out = main_rate * (ready * fails_to_start + mending) + running * rate
    fails_per_hour = (into_both_out - chance * main_rate * (ready + mending)) / divisor
    return chance, np.where(np.isinf(hours), chance * repair_rate, fails_per_hour)


def mending_chance(main_rate: Any, main_repair_rate: Any, rate: Any, repair_rate: Any, fails_to_start: Any) -> Any:
    """Return the steady chance that the back-up is still under repair when its main part fails."""
    rates = transition_rates(*np.broadcast_arrays(main_rate, main_repair_rate, rate, repair_rate, fails_to_start))
    chances = state_probabilities(rates, np.inf)
    return chances[..., _MENDING] / np.maximum(chances[..., _READY] + chances[..., _MENDING], 1e-300)


def shared_backup_state(
    mains: Sequence[tuple[Any, Any]], rate: Any, repair_rate: Any, fails_to_start: Any, hours: Any
) -> tuple[Any, Any]:
    """Do as `backup_state` for a back-up that covers any one of several main parts, each a rate and a repair rate.

    The chance is given that just one main is out. With it and the frequency, "some main is not covered" behaves as in
    the chain.
    """
    columns = np.broadcast_arrays(rate, repair_rate, fails_to_start, hours, *(it for main in mains for it in main))
    cases = np.array([np.ravel(it) for it in columns], dtype=float)
    size = max(_ENTRIES_AT_ONCE // 4 ** (len(mains) + 1), 1)
    parts = [_shared_chain(cases[:, start : start + size]) for start in range(0, cases.shape[1], size)]
    chance, fails = np.concatenate(parts, axis=1)
    return chance.reshape(columns[0].shape), fails.reshape(columns[0].shape)


def _shared_chain(cases: Any) -> Any:
    """Solve the chain for each column. Bit 0 of a state says that the back-up is out, and each other bit a main."""
    rate, repair_rate, fails_to_start, hours = cases[:4]
    mains = {2 << number: pair for number, pair in enumerate(zip(cases[4::2], cases[5::2], strict=True))}
    count = 2 << len(mains)
    rates = np.zeros((len(rate), count, count))
    for state in range(count):
        rates[:, state, state ^ 1] = repair_rate if state & 1 else rate * (state > 0)
        for bit, (fails, mends) in mains.items():
            if state == 0:
                rates[:, 0, bit], rates[:, 0, bit | 1] = fails * (1 - fails_to_start), fails * fails_to_start
            elif state == bit | 1:
                rates[:, state, 0], rates[:, state, 1] = mends * (repair_rate == 0), mends * (repair_rate > 0)
            else:
                rates[:, state, state ^ bit] = mends if state & bit else fails
    chances = state_probabilities(rates, hours).T
    one_out = sum(chances[bit] + chances[bit | 1] for bit in mains)
    divisor = np.where(one_out > 0, one_out, 1.0)
    chance = np.where(one_out > 0, sum(chances[bit | 1] for bit in mains) / divisor, fails_to_start)
    any_fails = sum(fails for fails, _ in mains.values())
    # How much more often a main is left uncovered in the chain than it would be if the back-up's state never changed.
    extra = any_fails * (chances[0] * (fails_to_start - chance) + chances[1] * (1 - chance))
    for bit, (fails, _) in mains.items():
        covered = (chances[bit] + chances[bit | 1]) * (1 - chance)
        extra = extra + chances[bit] * rate + (chances[bit] - covered) * (any_fails - fails)
    return np.array([chance, extra / divisor])


def transition_rates(main_rate: Any, main_repair_rate: Any, rate: Any, repair_rate: Any, fails_to_start: Any) -> Any:
    """Return the rate from each state (row) to each other (column), as a 4 × 4 matrix for each case."""
    rates = np.zeros((*np.shape(main_rate), 4, 4))
    rates[..., _READY, _RUNNING] = main_rate * (1 - fails_to_start)
    rates[..., _READY, _BOTH_OUT] = main_rate * fails_to_start
    rates[..., _RUNNING, _READY] = main_repair_rate
    rates[..., _RUNNING, _BOTH_OUT] = rate
    rates[..., _BOTH_OUT, _READY] = np.where(repair_rate == 0, main_repair_rate, 0.0)
    rates[..., _BOTH_OUT, _RUNNING] = repair_rate
    rates[..., _BOTH_OUT, _MENDING] = np.where(repair_rate > 0, main_repair_rate, 0.0)
    rates[..., _MENDING, _READY] = repair_rate
    rates[..., _MENDING, _BOTH_OUT] = main_rate
    return rates


def state_probabilities(rates: Any, hours: Any) -> Any:
    """Return the chance of each state after `hours`, starting with both parts working.

    Notes
    -----
    This is the first row of the matrix exponential of the chain's generator. Uniformisation turns the generator into
    a matrix of jump probabilities, with no negative entry. Its Taylor series over a short step is then squared up to
    the whole time, and the rows are scaled to sum to 1 at each squaring. Nothing cancels, so even the smallest
    probabilities keep their digits.

    `scipy.linalg.expm` is as accurate: on 200 made-up chains, both are within 1e-13 of the chance that both parts are
    out. It is not used because an interval needs one exponential for every draw, and on 20,000 chains SciPy 1.17 takes
    2 to 5 times as long (`python benchmarks/own_code_trees.py`). It also takes no infinite time, for the steady state.

    References
    ----------
    Xue and Ye (2013). Computing exponentials of essentially non-negative matrices entrywise to high relative
    accuracy. Mathematics of Computation 82(283), 1577-1596.
    """
    leaving = rates.sum(axis=-1)
    fastest = np.maximum(leaving.max(axis=-1), 1e-300)
    identity = np.eye(rates.shape[-1])
    jumps = (rates + identity * (fastest[..., None] - leaving)[..., None]) / fastest[..., None, None]
    expected_jumps = np.minimum(fastest * hours, _MOST_JUMPS)
    squarings = int(np.ceil(np.log2(max(expected_jumps.max(), 1))))
    step = jumps * (expected_jumps / 2.0**squarings)[..., None, None]
    moves = term = np.broadcast_to(identity, rates.shape)
    for power in range(1, _TAYLOR_TERMS):
        term = term @ step / power
        moves = moves + term
    for _ in range(squarings):
        moves = moves / moves.sum(axis=-1, keepdims=True)
        moves = moves @ moves
    return (moves / moves.sum(axis=-1, keepdims=True))[..., _READY, :]
