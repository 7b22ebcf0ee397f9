"""A snapshot of an input, for a call that has to wait before it can take that input in."""

import sys
from typing import Any

# What a loop can copy in about 10 ms, while the code that would take it in is still loading.
COPIED_INTEGERS, COPIED_ENTRIES = 2000 * 2000, 700 * 700  # a warm call takes in as many at once
_FRESH_BYTES = 2**23  # new pages cost more than the copying, by far on some virtual machines
_COPIED_ROWS, _COPIED_NONZEROS = 20_000, 50_000


def snapshot(source: Any) -> object:
    """Copy a small list of rows, NumPy array or SciPy sparse one. Return all else as it is."""
    if type(source) in (list, tuple) and len(source) <= _COPIED_ROWS:
        if sum(len(row) for row in source if type(row) is list) > COPIED_ENTRIES:
            return source
        return [row[:] if type(row) is list else row for row in source]
    if type(source) is getattr(sys.modules.get("numpy"), "ndarray", None):
        if source.size <= COPIED_ENTRIES:
            return source.copy("K")
        is_copied = source.dtype.kind in "biu" and source.size <= COPIED_INTEGERS
        return _narrow_copy(source) if is_copied else source
    if type(source).__module__.startswith("scipy.sparse.") and source.format in (
        "csr",
        "csc",
        "coo",
    ):
        return source.copy() if source.nnz <= _COPIED_NONZEROS else source
    return source


def _narrow_copy(integers: Any) -> object:
    """A copy in the narrowest type, or the array itself if even that needs much fresh memory."""
    lowest = min(int(integers.min()), -1 - int(integers.max()))
    kind = sys.modules["numpy"].min_scalar_type(lowest)
    kind = kind if kind.itemsize < integers.itemsize else integers.dtype
    return integers.astype(kind) if integers.size * kind.itemsize <= _FRESH_BYTES else integers
