"""Cython and C, for the loops that BLAS cannot do. What dense and sparse code share lies here."""
