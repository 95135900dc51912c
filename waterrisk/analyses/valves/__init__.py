"""`waterrisk valves`: the loss per break when valves may stick, and what to do about it.

The graph of valves and the trials of them are in `network.valves`. Here those meet break rates and customers.
"""
