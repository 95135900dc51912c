"""Who is cut off, and after how long, when one or two segments are out. Knows nothing of rates."""
