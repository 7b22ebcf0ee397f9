"""What the pattern alone says: structural singularity, singletons and block triangular form.

Without a perfect matching of rows to columns, every term of the determinant is 0. With one, the
strong components of the matched graph are the diagonal blocks of a block triangular P·A·Q, and
det A = sign(P)·sign(Q)·∏ det(block). Rows and columns keep their order within a block, so a block
of a symmetric matrix that has the same rows as columns is symmetric.

The cost is linear in the entries, times the phases of the matching, which are few in practice.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.kernels.graphs.graph import (
    perfect_matching,
    permutation_sign,
    stable_order,
    strong_components,
)
from introdet_engine.matrix.entries import LIMB_BITS
from introdet_engine.matrix.matrices import SparseMatrix

_TINY_SIZE = 24
"""FLINT takes well under a millisecond on this many rows of words, or on as many bits in all."""
_WORD_BITS = 64
_CELLS_PER_STEP = 2**14
_ENTRIES_PER_STEP = 2**18


@dataclass(frozen=True)
class Decomposition:
    """det = factor·∏ det(block), and every block is irreducible."""

    factor: int
    blocks: tuple[SparseMatrix, ...]


def decompose(matrix: SparseMatrix, monitor: Monitor) -> Decomposition | None:
    """The matrix split into its irreducible blocks, or None if it is irreducible itself."""
    matching = perfect_matching(matrix.starts, matrix.columns, monitor.step)
    if matching is None:
        return Decomposition(0, ())
    row_of, singletons = matching
    labels = strong_components(matrix.starts, matrix.columns, row_of, singletons, monitor.step)
    sizes = np.bincount(labels).astype(np.int32)
    if len(sizes) == 1:
        return None
    monitor.step()
    by_size = stable_order(sizes)
    labels = inverse_permutation(by_size)[labels]
    monitor.step()
    sign, diagonal = _block_diagonal(matrix, labels, labels[row_of], monitor)
    monitor.step()
    sizes = sizes[by_size]
    firsts = np.cumsum(sizes) - sizes
    tiny = _are_tiny(diagonal, firsts, sizes)
    blocks = []
    for first, size in zip(firsts[~tiny], sizes[~tiny], strict=True):
        blocks.append(_block(diagonal, int(first), int(size)))
        monitor.step()
    factor = product(_tiny_determinants(diagonal, firsts[tiny], sizes[tiny], monitor), monitor)
    return Decomposition(sign * factor, tuple(blocks) if factor else ())


def structure_memory(n: int, nonzeros: int) -> int:
    """A ceiling on the bytes that `decompose` allocates, beside copies of entries past 64 bits."""
    return 160 * n + 48 * nonzeros + 64 * min(nonzeros, _ENTRIES_PER_STEP) + 2**21


def inverse_permutation(permutation: Integers) -> Integers:
    inverse = np.empty(len(permutation), np.int32)
    inverse[permutation] = np.arange(len(permutation), dtype=np.int32)
    return inverse


def _block_diagonal(
    matrix: SparseMatrix, row_labels: Integers, column_labels: Integers, monitor: Monitor
) -> tuple[int, SparseMatrix]:
    """The sign of sorting rows and columns by label, and the entries whose two labels agree."""
    rows = stable_order(row_labels)
    monitor.step()
    new_column = inverse_permutation(stable_order(column_labels))
    monitor.step()
    sign = permutation_sign(new_column[rows], monitor.step)
    pieces = -(-len(matrix.columns) // _ENTRIES_PER_STEP)
    kept, counts = [], []
    for piece in np.array_split(rows, max(1, pieces)):
        owners, index = entries_of(matrix, piece)
        inside = row_labels[piece][owners] == column_labels[matrix.columns[index]]
        kept.append(index[inside])
        counts.append(np.bincount(owners[inside], minlength=len(piece)))
        monitor.step()
    index, starts = np.concatenate(kept), np.cumsum(np.concatenate([[0], *counts]))
    monitor.step()
    columns = new_column[matrix.columns[index]]
    monitor.step()
    return sign, SparseMatrix(matrix.n, starts, columns, matrix.entries.take(index))


def entries_of(matrix: SparseMatrix, rows: Integers) -> tuple[Integers, Integers]:
    """For each entry in `rows`: which of them it is in, and its position in the matrix."""
    starts = matrix.starts[rows]
    lengths = matrix.starts[rows + 1] - starts
    owners = np.repeat(np.arange(len(rows)), lengths)
    return owners, (starts + lengths - np.cumsum(lengths))[owners] + np.arange(len(owners))


def _are_tiny(diagonal: SparseMatrix, firsts: Integers, sizes: Integers) -> Integers:
    bits = np.full(len(sizes), float(_WORD_BITS))
    for group in diagonal.entries.wide:
        blocks = np.searchsorted(diagonal.starts[firsts], group.positions, "right") - 1
        bits[blocks] = LIMB_BITS * group.limbs.shape[1]
    tiny: Integers = (sizes <= 2) | (bits * sizes * sizes <= _WORD_BITS * _TINY_SIZE**2)
    return tiny


def _block(diagonal: SparseMatrix, first: int, size: int) -> SparseMatrix:
    starts = diagonal.starts[first : first + size + 1]
    index = np.arange(starts[0], starts[-1])
    columns = diagonal.columns[index] - np.int32(first)
    return SparseMatrix(size, starts - starts[0], columns, diagonal.entries.take(index))


def _tiny_determinants(
    diagonal: SparseMatrix, firsts: Integers, sizes: Integers, monitor: Monitor
) -> Iterator[int]:
    """The determinants of the blocks that begin at `firsts`, in any order."""
    for size in np.flatnonzero(np.bincount(sizes)).tolist():
        alike = firsts[sizes == size]
        count = _CELLS_PER_STEP // size**2
        for start in range(0, len(alike), count):
            monitor.step()
            cells = _cells(diagonal, alike[start : start + count], size)
            if size == 1:
                yield from cells[:, 0].tolist()
            elif size == 2:
                yield from (cells[:, 0] * cells[:, 3] - cells[:, 1] * cells[:, 2]).tolist()
            else:
                yield from [fmpz_mat(size, size, block).det() for block in cells.tolist()]


def _cells(diagonal: SparseMatrix, firsts: Integers, size: int) -> Objects:
    """Lay out each of the given blocks as a row of size² integers."""
    rows, index = entries_of(diagonal, (firsts[:, None] + np.arange(size)).ravel())
    values = diagonal.entries.take(index).objects()
    if diagonal.entries.wide:  # Python's own multiplication is slow on wide entries.
        values = np.frompyfunc(fmpz, 1, 1)(values)
    cells = np.zeros((len(firsts) * size, size), object)
    cells[rows, diagonal.columns[index] - firsts[rows // size]] = values
    return cells.reshape(len(firsts), -1)
