"""Drawings of trees.

`captions` works out the numbers to show at each node, and `pages` decides which nodes stand on which page. `svg` draws
those pages itself, and `dot` hands them to Graphviz.
"""
