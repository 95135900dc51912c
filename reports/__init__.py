"""Writes results as HTML, Excel and CSV. Draws the tables that it is given, and computes no risk.

Nothing here is public: use `waterrisk.Assessment.write`.
"""

__all__: list[str] = []
