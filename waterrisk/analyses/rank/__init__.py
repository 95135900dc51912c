"""`waterrisk rank`: which works remove most risk."""
