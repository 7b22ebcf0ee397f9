"""Seeded differential cases against FLINT, through the real engine: `make soak`."""
