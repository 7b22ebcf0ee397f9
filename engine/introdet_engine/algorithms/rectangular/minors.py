"""A largest nonsingular minor, and the proof by primes that it is one.

A square that is nonsingular modulo a prime is nonsingular, so its order r is at most the rank.
The rank is r if every minor that borders the square by one row and one column is 0. Those are
multiples of each prime that leaves the rank at r, and so are 0 once the product of such primes
passes Hadamard's bound on them. Any other prime shows a larger square.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from introdet_engine.algorithms.arithmetic.reduction import reduction_memory, residues_of
from introdet_engine.algorithms.bounds.hadamard import measure_lines, round_up
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.rectangular.elimination import (
    ENTRY_BYTES,
    LINE_BYTES,
    Reduction,
    reduce_modulo,
)
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from introdet_engine.arrays import Floats, Integers
from introdet_engine.errors import TooLarge
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix

_LIBRARY_BYTES = 2**22  # what BLAS and the allocator keep for themselves
_PLACING_BYTES = 32  # for each entry of a sparse matrix that becomes dense


@dataclass(frozen=True)
class Minor:
    """The ascending rows and columns of a nonsingular square within a matrix."""

    rows: Integers
    columns: Integers

    @property
    def order(self) -> int:
        return len(self.rows)

    def transposed(self) -> "Minor":
        return Minor(self.columns, self.rows)


def larger_minor(
    matrix: Matrix, order: int, primes: Sequence[int], memory: int, monitor: Monitor
) -> Minor | None:
    """A minor of more than `order` rows, or None if the rank is no more modulo all the primes."""
    for done, prime in enumerate(primes):
        monitor.stage(done / len(primes), (done + 1) / len(primes))
        reduction = reduce_modulo(matrix, prime, memory, monitor)
        rows, columns = _dense_pivots(reduction, prime, memory, monitor)
        if reduction.pivots + len(rows) > order:
            rows = np.sort(np.concatenate([rows, *(r.rows for r in reduction.rounds)]))
            columns = np.sort(np.concatenate([columns, *(r.columns for r in reduction.rounds)]))
            # Any basis of the rows meets any basis of the columns in a nonsingular square. In a
            # symmetric matrix the same lines serve for both, and symmetry makes all else quicker.
            return Minor(rows, rows if has_symmetry(matrix, monitor) else columns)
    return None


def has_symmetry(matrix: Matrix, monitor: Monitor) -> bool:
    """Whether the matrix is sparse, and equals its transpose."""
    is_square = isinstance(matrix, SparseMatrix) and matrix.n == matrix.width
    return is_square and is_symmetric(matrix.to_sparse(), monitor)


def bordered_bits(square: Matrix, entry_bits: int) -> float:
    """A bound on log₂ of any minor that borders the square with entries up to 2**entry_bits."""
    if not square.n:
        return entry_bits + 1
    longer = min(
        math.fsum((np.logaddexp2(2 * lines.length_bits, 2 * entry_bits) / 2).tolist())
        for lines in measure_lines(square)
    )
    return round_up(longer + entry_bits + math.log2(square.n + 1) / 2, square.n + 1)


def dense_residues(
    matrix: Matrix, modulus: int, copies: int, memory: float, monitor: Monitor
) -> Floats:
    """The balanced residues of the matrix, or of its transpose if that has fewer rows.

    Raises TooLarge unless there is room for so many copies of them.
    """
    if (needed := _dense_memory(matrix, copies)) > memory:
        raise TooLarge(needed)
    dense = matrix.to_dense()
    monitor.step()
    if dense.n > dense.width:
        dense = dense.transposed()
    return next(residues_of(dense.entries, [modulus], monitor)).reshape(dense.shape)


def most_memory(matrix: Matrix) -> int:
    """What any elimination of the matrix may come to use, if it fills in altogether."""
    if isinstance(matrix, DenseMatrix) and 2 * matrix.entries.nonzero_count > len(matrix.entries):
        return _dense_memory(matrix, 3)
    lines = LINE_BYTES * (matrix.n + matrix.width)
    return _dense_memory(matrix, 3) + 2 * ENTRY_BYTES * matrix.n * matrix.width + lines


def _dense_memory(matrix: Matrix, copies: int) -> int:
    entries = matrix.entries
    cell_bytes = 8 * copies + 2 * entries.small.itemsize + (32 if entries.wide else 0)
    placing = _PLACING_BYTES * len(entries) if isinstance(matrix, SparseMatrix) else 0
    beside = placing + 2 * matrix.nbytes + reduction_memory(entries) + _LIBRARY_BYTES
    return cell_bytes * matrix.n * matrix.width + 32 * (matrix.n + matrix.width) + beside


def _dense_pivots(
    reduction: Reduction, prime: int, memory: int, monitor: Monitor
) -> tuple[Integers, Integers]:
    core = reduction.core
    if not min(core.shape):
        return reduction.rows[:0], reduction.columns[:0]
    held = sum(done.equations.nbytes for done in reduction.rounds)
    residues = dense_residues(core, prime, 1, memory - held, monitor)
    rank, _, along, down = eliminate(residues, prime, prime, monitor.step)
    rows, columns = (along, down) if core.n > core.width else (down, along)
    return reduction.rows[rows[:rank]], reduction.columns[columns[:rank]]
