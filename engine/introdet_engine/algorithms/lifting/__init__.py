"""Digits of the solutions of a linear system, kept exact however poor the solver is."""
