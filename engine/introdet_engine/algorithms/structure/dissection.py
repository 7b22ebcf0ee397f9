"""Nested dissection by METIS (Karypis and Kumar), where pymetis is installed.

The call holds the GIL and cannot be interrupted, so it is kept to graphs that take a few seconds.
"""

import numpy as np

from introdet_engine.arrays import Integers

_VERTEX_SECONDS, _EDGE_SECONDS = 3e-6, 0.4e-6
_MOST_SECONDS = 2.0
_VERTEX_BYTES, _EDGE_BYTES = 400, 120
_LIBRARY_BYTES = 2**21


def dissection_order(
    starts: Integers, neighbours: Integers, seconds: float, memory: float
) -> Integers | None:
    """The vertices in the order of elimination; None if that would take more time or memory."""
    n, edges = len(starts) - 1, len(neighbours)
    if _VERTEX_SECONDS * n + _EDGE_SECONDS * edges > min(seconds, _MOST_SECONDS):
        return None
    if not edges or _VERTEX_BYTES * n + _EDGE_BYTES * edges + _LIBRARY_BYTES > memory:
        return None
    try:
        import pymetis
    except ImportError:
        return None
    kind = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(starts.astype(kind), neighbours.astype(kind))
    return np.array(pymetis.nested_dissection(graph)[0], np.int32)
