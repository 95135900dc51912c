"""Plays out a study's failures and repairs through time, and follows the water. It uses no cut set and no lambda-tau.

- `world`: all that a simulation needs of a study, as arrays.
- `failures`: draws when each part fails, for how long, and which valves stick.
- `states`: what the network can supply while any outages are on.
- `player`: plays a block of years; `disturbances` are the parts of that which go event by event.
- `tally`: keeps account of what customers lose.
- `episodes`: finds the worst that happened, and its causes.
- `run`: plays blocks, on every core or on a cluster, until the mean is known well enough.
"""
