"""The survey of a matrix, the choice of methods for it, and their predicted time and memory.

A prediction can cost time, but never correctness.
"""
