"""`waterrisk plan`: what a yearly budget buys."""
