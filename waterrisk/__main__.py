"""Lets `python -m waterrisk` work where the `waterrisk` script is not on the PATH."""

from waterrisk.cli import main

if __name__ == "__main__":
    main()
