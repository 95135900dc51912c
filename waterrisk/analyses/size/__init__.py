"""`waterrisk size`: the diameters that give the highest system reliability within cost and hydraulic limits."""
