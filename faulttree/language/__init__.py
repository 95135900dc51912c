"""The `.ft` language, which docs/fault-trees.md describes.

`syntax` turns text into statements, and `parser` turns those into a tree. `printer` goes the other way. Both
directions share `names` and `quantities`, which hold the spelling of names and of numbers with their units.
"""
