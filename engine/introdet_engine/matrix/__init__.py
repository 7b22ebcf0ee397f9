"""Immutable dense and sparse matrices with entries of any size, and the hash of their entries."""
