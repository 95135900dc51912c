"""`waterrisk simulate`. `simulation` runs it, `tables` and `episodes` tell what it saw, and `findings` qualifies it."""
