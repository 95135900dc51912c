"""Tells the outages of a node or a zone as a fault tree that follows its supply.

- `causes`: the sets of units that leave the target dry, each with its hours and the tanks that give them.
- `routes`: gathers pairs of units into routes that stand in parallel.
- `places`: where units lie, and the words for them.
- `story`: builds the gates.
- `names`: keeps the names of a tree apart.
"""

from network.supply_tree.names import Names, tidy

__all__ = ["Names", "tidy"]
