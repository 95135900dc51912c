"""Drawings of trees: folded into pages, with each node's figures, as SVG or DOT."""
