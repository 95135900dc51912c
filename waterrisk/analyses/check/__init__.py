"""`waterrisk check`: what is doubtful in the inputs, and where."""
