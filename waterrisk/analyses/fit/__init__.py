"""`waterrisk fit`: from an inventory and a break log, as exported, to models, a forecast and a report."""
