"""Compiled loops over dense arrays, each named for what it computes."""
