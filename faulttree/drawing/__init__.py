"""Drawings of trees.

`shares` traces the top's cut sets down the tree, `branches` gives the tree as a reader sees it, and `captions` words
the numbers. `overview` chooses what stands on the first page, and `pages` adds the pages that hold every event. `svg`
draws those pages itself, with its own `symbols`, and `dot` hands them to Graphviz.
"""
