"""The quantities that events hold: numbers, parameters, distributions and laws of time."""
