"""Switches by which tests and benchmarks steer the engine. They change the time, never a value.

Worker processes inherit them.

INTRODET_SHRINK=k runs small matrices through the paths that only large ones take. It divides by k
each size at which a method changes its ways, by k² each such amount of memory, and by k³ each
amount of work.

INTRODET_WITHOUT=core,narrow turns off those families of methods, to show what they gain.
"""

import os

SWITCHED_OFF = frozenset(filter(None, os.environ.get("INTRODET_WITHOUT", "").split(",")))


def shrunk(size: int, dimensions: int = 1) -> int:
    """Scale a threshold that grows as n to this power."""
    factor: int = int(os.environ.get("INTRODET_SHRINK", "1")) ** dimensions
    return max(1, size // factor)
