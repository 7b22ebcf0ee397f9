"""Plain synchronous mathematics, which knows nothing of trio or processes."""
