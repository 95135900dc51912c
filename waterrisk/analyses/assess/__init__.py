"""`waterrisk assess`: the risk register."""
