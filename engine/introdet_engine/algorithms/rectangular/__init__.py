"""Matrices of any shape and rank: their rank, Smith form, null space and solutions."""
