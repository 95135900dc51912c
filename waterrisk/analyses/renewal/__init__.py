"""`waterrisk renewal`: when each main is worth renewing, and what it takes to hold today's service."""
