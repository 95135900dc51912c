"""The year in which renewing a main makes the present value of all its costs least.

Notes
-----
A new main, with its own breaks and its own renewals, comes to a level cost for each year: its equivalent annual cost.
Keeping the old one for a year costs its breaks, and saves that. The best year is the one up to which the discounted sum
of those differences is least. If the new main never breaks and the old one's rate grows exponentially, that is the
first year in which breaks cost more than the interest on a new main, as Shamir and Howard found.

References
----------
Shamir, U. and Howard, C. D. D. (1979). An analytic approach to scheduling pipe replacement. Journal AWWA, 71(5),
248-258.
"""

import numpy as np

from network.arrays import Floats, Ints
from waterrisk.study.economics import Economics


def equivalent_annual_costs(costs: Floats, new: Floats, prices: Economics) -> Floats:
    """The level yearly cost of each new main, if it is itself renewed at its best age, or never.

    `costs` are those of laying, and `new` has a row of the cost of breaks at each age. The last row holds from then on.
    """
    discounts = prices.discounts(len(new) + 1)
    present = costs + np.cumsum(new * discounts[:-1, None], axis=0)
    never = present[-1] * (1 - discounts[1]) + discounts[-1] * new[-1]
    return np.asarray(np.minimum((present / np.cumsum(discounts[:-1])[:, None]).min(axis=0), never))


def years_to_renewal(kept: Floats, annual_costs: Floats, prices: Economics) -> Ints:
    """How many years each main is best kept. `kept` has a row of the cost of its breaks for each year from now.

    A main that is best kept through all those years gets their number. A tie goes to the later year.
    """
    extra = np.cumsum((kept - annual_costs) * prices.discounts(len(kept))[:, None], axis=0)
    return np.asarray(len(kept) - np.vstack([extra[::-1], np.zeros(kept.shape[1])]).argmin(axis=0))
