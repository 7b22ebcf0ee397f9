"""Plain synchronous mathematics, which knows nothing of trio or processes.

There is a folder for each kind of fact, and one algorithm in a module.
"""
