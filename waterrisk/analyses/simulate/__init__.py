"""`waterrisk simulate`. `simulation` runs it, `tables` and `episodes` set out what it saw, and `findings` qualify that."""
