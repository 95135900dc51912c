"""Valves that stick, and the areas that a repair then shuts off."""
