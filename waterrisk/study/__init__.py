"""The `Study`: a network, what is known of it, and every setting. Nothing here reads a file or computes a risk."""
