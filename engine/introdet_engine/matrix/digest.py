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
from collections.abc import Iterator

import numpy as np

from introdet_engine.arrays import Integers
from introdet_engine.kernels.hexadecimal import HexadecimalLines
from introdet_engine.matrix.entries import narrowest_type
from introdet_engine.matrix.matrices import Matrix, SparseMatrix

_POSITIONS_AT_ONCE = 2**16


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
        for positions in _positions(sparse):
            digest.update(positions.astype("<i8", copy=False).data)
    digest.update(np.ascontiguousarray(entries.small, kind.newbyteorder("<")).data)
    groups = [(group.positions.astype(np.int64), group.limbs) for group in entries.wide]
    for lines in HexadecimalLines((place, np.ascontiguousarray(limbs)) for place, limbs in groups):
        digest.update(lines)
    return digest.hexdigest()


def _positions(matrix: SparseMatrix) -> Iterator[Integers]:
    """The row-major positions of the entries, in blocks that stay in the cache."""
    height = max(1, _POSITIONS_AT_ONCE * matrix.n // max(1, matrix.n, len(matrix.columns)))
    for top in range(0, matrix.n, height):
        starts = matrix.starts[top : top + height + 1]
        firsts = np.arange(top, top + len(starts) - 1, dtype=np.int64) * matrix.width
        yield np.repeat(firsts, np.diff(starts)) + matrix.columns[starts[0] : starts[-1]]


def array_digest(matrix: Matrix) -> str:
    """A hash of the arrays themselves. It is quicker, but depends on how the entries are held."""
    arrays = matrix.entries.arrays
    if isinstance(matrix, SparseMatrix):
        arrays += [matrix.starts, matrix.columns]
    digest = hashlib.sha256(repr([(array.dtype.str, array.shape) for array in arrays]).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
