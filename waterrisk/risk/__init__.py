"""Numbers only: a study's cut sets, their valuation by lambda-tau, each measure once, and uncertainty.

Start at `model.RiskModel`, which joins the rest. Warnings and assumptions are worded in `waterrisk.analyses`.
"""
