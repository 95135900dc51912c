"""Boolean logic as decision diagrams: exact probabilities, and cut sets that need no listing."""
