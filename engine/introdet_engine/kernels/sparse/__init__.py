"""Compiled loops over compressed rows and graphs, each named for what it computes."""
