"""The `.ft` language: its grammar, units, parser and printer."""
