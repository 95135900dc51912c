"""The quantities that events hold: numbers, parameters, distributions and laws of time.

`expressions` builds them, `functions` lists what they may use, `laws` has the longer formulas, and `evaluator` works
them out at a time or for random draws.
"""
