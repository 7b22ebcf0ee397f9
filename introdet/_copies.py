"""A snapshot of an input, for a call that has to wait before it can take that input in."""

import sys
from typing import Any

# What a loop can copy in about 10 ms, while the code that would take it in is still loading.
_COPIED_ENTRIES, _COPIED_ROWS, _COPIED_NONZEROS = 2000 * 2000, 400, 50_000


def plain_copy(source: Any) -> object:
    """Of a list of rows, a NumPy array or a SciPy sparse one, if small; else the source itself."""
    if type(source) in (list, tuple) and len(source) <= _COPIED_ROWS:
        return [row[:] if type(row) is list else row for row in source]
    if type(source) is getattr(sys.modules.get("numpy"), "ndarray", None):
        return source.copy("K") if source.size <= _COPIED_ENTRIES else source
    if type(source).__module__.startswith("scipy.sparse.") and source.format in (
        "csr",
        "csc",
        "coo",
    ):
        return source.copy() if source.nnz <= _COPIED_NONZEROS else source
    return source
