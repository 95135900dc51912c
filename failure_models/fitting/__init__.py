"""Fits break rates and repair times to an inventory and a break log."""
