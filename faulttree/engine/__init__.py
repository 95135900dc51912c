"""The computations behind `analyse`.

`preprocessing` rewrites a tree over independent events, and `event_states` gives each of those its probability and
rates, with `standby` for back-ups. `solvers` then picks a method for each top event: decision diagrams, or the
explicit cut sets of `detention` and `delayed_cut_set`. `cut_set_totals` and `importance` make the results.
"""
