"""The figures of events: numbers, parameters, distributions and laws of time."""
