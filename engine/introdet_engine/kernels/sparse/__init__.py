"""Compiled arithmetic on sparse matrices: products, eliminations and substitutions."""
