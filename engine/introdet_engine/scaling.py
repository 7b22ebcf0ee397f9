"""Lets a test run small matrices through the paths that only large ones take.

INTRODET_SHRINK=k divides by k each size at which a method changes its ways, by k² each such
amount of memory, and by k³ each amount of work. Worker processes inherit it. It changes
the time alone, never a value.
"""

import os


def shrunk(size: int, dimensions: int = 1) -> int:
    """A threshold that grows as n to this power."""
    factor: int = int(os.environ.get("INTRODET_SHRINK", "1")) ** dimensions
    return max(1, size // factor)
