"""Plays out a study's failures and repairs through time, and follows the water. It uses no cut set and no lambda-tau.

- `world`: all that a simulation needs of a study, as arrays.
- `failures`: draws when each part fails, for how long, and which valves stick.
- `player`: follows the water through a block of years.
- `tally`: keeps account of what customers lose.
- `run`: plays blocks, on every core or on a cluster, until the mean is known well enough.
"""
