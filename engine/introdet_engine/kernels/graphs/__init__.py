"""Compiled work on the pattern of a sparse matrix: matchings, orders and elimination trees."""
