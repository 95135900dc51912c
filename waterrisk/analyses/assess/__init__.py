"""What a written register holds beyond its tables: shut-off lists, zone trees, a ranking, and people's own notes."""
