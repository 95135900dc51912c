"""The water balance: who gets how much water, and what the tanks do, while any set of units is out.

It knows nothing of break rates.

- `districts`: shrinks the network to the parts within which water moves freely, and splits those where mains are shut.
- `supply`: what flows between such parts, within the limits of sources, pumps and mains. It uses `flows`.
- `tanks`: follows the tanks' levels through time, and through a year in which nothing fails.
- `shortage`: what share of its demand a part lacks as an outage goes on; `shortfalls` makes cut sets of that.
"""
