"""Whole determinants of small matrices of machine integers, with no BLAS and no FLINT."""
