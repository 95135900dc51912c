"""`waterrisk rank` and `waterrisk plan`: what to do first, and what a budget buys."""
