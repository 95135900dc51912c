"""The loss per break when valves may stick, and what to do about it."""
