"""Reads EPANET input files, through EPANET itself."""
