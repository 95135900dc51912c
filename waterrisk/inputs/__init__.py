"""Turns a study file, a model and tables into a `Study`."""
