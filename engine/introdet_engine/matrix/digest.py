"""The hash that binds stored facts to their matrix.

It depends on the entries alone, not on how they are held. Checkpoints store it, so it must never
change. SHA-256 is taken of a line "n nonzeros itemsize", with "nxwidth" for n if it is not square,
and then:

- if more than an eighth of the entries is nonzero, all entries row by row; else the row-major
  positions of the nonzero ones as int64, then those entries. They are little-endian, in the
  narrowest signed type, with 0 for each that int64 cannot hold;
- for each such wide entry in order, a line "index value", the value in hexadecimal.
"""

import hashlib

import numpy as np

from introdet_engine.matrix.entries import narrowest_type
from introdet_engine.matrix.matrices import Matrix, SparseMatrix


def matrix_digest(matrix: Matrix) -> str:
    (n, width), nonzeros = matrix.shape, matrix.entries.nonzero_count
    size = n if n == width else f"{n}x{width}"
    small = matrix.entries.small
    kind = np.dtype(narrowest_type(int(small.min(initial=0)), int(small.max(initial=0))))
    digest = hashlib.sha256(f"{size} {nonzeros} {kind.itemsize}\n".encode())
    if 8 * nonzeros > n * width:
        entries = matrix.to_dense().entries
    else:
        sparse = matrix.to_sparse()
        entries = sparse.entries
        digest.update((sparse.rows() * width + sparse.columns).astype("<i8").data)
    digest.update(np.ascontiguousarray(entries.small, kind.newbyteorder("<")).data)
    wide = [
        pair
        for group in entries.wide
        for pair in zip(group.positions.tolist(), group.values(), strict=True)
    ]
    for index, value in sorted(wide):
        digest.update(f"{index} {value:x}\n".encode())
    return digest.hexdigest()


def array_digest(matrix: Matrix) -> str:
    """Far quicker for wide entries, but it depends on how the entries are held."""
    arrays = matrix.entries.arrays
    if isinstance(matrix, SparseMatrix):
        arrays += [matrix.starts, matrix.columns]
    digest = hashlib.sha256(repr([(array.dtype.str, array.shape) for array in arrays]).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
