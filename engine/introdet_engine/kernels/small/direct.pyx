"""From the caller's object to its determinant in one call."""

import sys


def determinant(matrix):
    if type(matrix) is getattr(sys.modules.get("numpy"), "ndarray", None):
        if matrix.ndim != 2 or matrix.dtype.kind not in "biu" or not 0 < len(matrix) <= 24:
            return None
        matrix = matrix.tolist()
    if type(matrix) not in (list, tuple) or not 0 < len(matrix) <= 24:
        return None
    for row in matrix:
        if type(row) not in (list, tuple) or len(row) != len(matrix):
            return None
        for entry in row:
            if type(entry) not in (int, bool) or entry.bit_length() > 64:
                return None
    rows, sign, previous = [list(row) for row in matrix], 1, 1
    while rows:
        index = next((i for i, row in enumerate(rows) if row[0]), None)
        if index is None:
            return 0
        pivot, *above = rows.pop(index)
        sign = -sign if index % 2 else sign
        rows = [[(x * pivot - row[0] * y) // previous for x, y in zip(row[1:], above)]
                for row in rows]
        previous = pivot
    return sign * previous
