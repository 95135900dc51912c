"""The computations behind `analyse`."""
