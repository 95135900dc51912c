"""Pressure-driven closures and the limits of a design, solved by EPANET in process."""
