"""Boolean logic as decision diagrams: exact probabilities, and minimal cut sets that need no listing.

A top event passes through these modules in turn:

1. `boolean_graph` turns its formulas into numbered k-out-of-n gates.
2. `modularisation` finds the gates that are independent of the rest.
3. `builder` makes a binary decision diagram (`bdd`) of each, trying the `variable_orders` within the `limits`.
4. `modular_bdd` joins those diagrams, and gives the probability and its derivatives.
5. `zbdd` finds each diagram's minimal cut sets, and `minimal_cut_sets` counts, sums and lists them.

Nothing here knows of time, repair or detention.
"""
