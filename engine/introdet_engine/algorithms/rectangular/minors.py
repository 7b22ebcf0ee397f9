"""A largest nonsingular minor, and the proof by primes that it is one.

A square that is nonsingular modulo a prime is nonsingular, so its order r is at most the rank.
The rank is r if every minor that borders the square by one row and one column is 0. Those are
multiples of each prime that leaves the rank at r, and so are 0 once the product of such primes
passes Hadamard's bound on them. Any other prime shows a larger square.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.reduction import reduction_memory, residues_of
from introdet_engine.algorithms.bounds.hadamard import measure_lines, round_up
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.rectangular.elimination import (
    ENTRY_BYTES,
    LINE_BYTES,
    Pivoted,
    reduce_modulo,
    round_seconds,
    suits_rounds,
)
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from introdet_engine.arrays import Floats, Integers
from introdet_engine.errors import TooLarge
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix
from introdet_engine.rates import ARRAY_CALL, DENSE_PRODUCT, MEMORY_PASS

_SPARSE_ROUNDS, _DENSE_PASSES = 3, 6
_COPYING_BYTES = 64  # of indices, for each entry and line
_LIBRARY_BYTES = 2**22  # what BLAS and the allocator keep for themselves
_PLACING_BYTES = 32  # for each entry of a sparse matrix that becomes dense


@dataclass(frozen=True)
class Minor:
    """The ascending rows and columns of a nonsingular square within a matrix."""

    rows: Integers
    columns: Integers
    turned: bool = False  # whether they are the rows and columns of the matrix's transpose

    @property
    def order(self) -> int:
        return len(self.rows)

    def transposed(self) -> "Minor":
        return Minor(self.columns, self.rows, not self.turned)

    def part(self, matrix: Matrix, rows: Integers, columns: Integers) -> Matrix:
        """A submatrix of the matrix or its transpose, whichever the minor lies in."""
        if self.turned:
            return matrix.submatrix(columns, rows).transposed()
        return matrix.submatrix(rows, columns)

    def other_columns(self, matrix: Matrix) -> Integers:
        """The columns outside it, in a fixed order of which any first few are well spread."""
        others = np.delete(np.arange(matrix.shape[not self.turned]), self.columns)
        stride = len(others) * 5 // 8 + 1
        while math.gcd(stride, len(others)) > 1:
            stride -= 1
        return others[np.arange(len(others)) * stride % max(1, len(others))]


@dataclass(frozen=True)
class RankFacts:
    """What is known of a matrix through one minor. A pair is of the columns, then of the rows."""

    minor: Minor
    bound_bits: float = math.inf  # on the minors that border it
    is_proved: bool = False  # to be a largest one
    solved: tuple[int, ...] = (0, 0)  # how many of `other_columns` are combinations of the minor's
    denominators: tuple[int, ...] = (1, 1)  # the least that those combinations have in common
    settled: int = 1  # at the primes of this number, the invariant factors are all found

    def lines_left(self, shape: tuple[int, int], turned: bool) -> int:
        """How many of the other columns, or else rows, have not been solved for."""
        return shape[not turned] - self.minor.order - self.solved[turned]

    def with_solved(self, turned: bool, count: int, denominator: int) -> "RankFacts":
        """Add the next lines, which have this denominator."""
        solved, denominators = list(self.solved), list(self.denominators)
        solved[turned] += count
        denominators[turned] = int(fmpz(denominator).lcm(denominators[turned]))
        return replace(self, solved=tuple(solved), denominators=tuple(denominators))


def larger_minor(
    matrix: Matrix, order: int, primes: Sequence[int], memory: int, monitor: Monitor
) -> tuple[int, RankFacts | None]:
    """Try primes until one shows a minor of more than `order` rows.

    Returns how many it took, and that minor if there is one. Modulo each of those primes, the rank
    is at most the larger of the two orders.
    """
    for done, prime in enumerate(primes):
        monitor.stage(done / len(primes), (done + 1) / len(primes))
        pivoted = reduce_modulo(matrix, prime, memory, monitor)
        rows, columns = _dense_pivots(pivoted, prime, memory, monitor)
        if pivoted.pivots + len(rows) > order:
            rows = np.sort(np.concatenate([rows, *(r.rows for r in pivoted.rounds)]))
            columns = np.sort(np.concatenate([columns, *(r.columns for r in pivoted.rounds)]))
            # Any basis of the rows meets any basis of the columns in a nonsingular square. In a
            # symmetric matrix the same lines serve for both, and symmetry makes all else quicker.
            minor = Minor(rows, rows if _has_symmetry(matrix, monitor) else columns)
            if minor.order == min(matrix.shape):
                return done + 1, RankFacts(minor, is_proved=True)
            del pivoted
            return done + 1, RankFacts(minor, bordered_bits(matrix, minor, memory, monitor))
    return len(primes), None


def square_of(matrix: Matrix, minor: Minor, memory: int, monitor: Monitor) -> tuple[Matrix, bool]:
    """The minor's entries, and whether the transpose has the same minor in the same place."""
    check_room(copy_memory(matrix), memory)
    is_own_mirror = np.array_equal(minor.rows, minor.columns) and _has_symmetry(matrix, monitor)
    return minor.part(matrix, minor.rows, minor.columns), is_own_mirror


def _has_symmetry(matrix: Matrix, monitor: Monitor) -> bool:
    """Whether the matrix is sparse, and equals its transpose."""
    is_square = isinstance(matrix, SparseMatrix) and matrix.n == matrix.width
    return is_square and is_symmetric(matrix.to_sparse(), monitor)


def bordered_bits(matrix: Matrix, minor: Minor, memory: int, monitor: Monitor) -> float:
    """A bound on log₂ of any minor that borders this one, which must not be empty."""
    square, entry_bits = square_of(matrix, minor, memory, monitor)[0], matrix.entries.bits
    longer = min(
        math.fsum((np.logaddexp2(2 * lines.length_bits, 2 * entry_bits) / 2).tolist())
        for lines in measure_lines(square)
    )
    return round_up(longer + entry_bits + math.log2(square.n + 1) / 2, square.n + 1)


def uncovered_bits(bound_bits: float, primes: Sequence[int]) -> float:
    """By how much the product of the primes falls short of the bound; negative once past it."""
    return round_up(bound_bits, len(primes)) - math.fsum(map(math.log2, set(primes)))


def prime_seconds(matrix: Matrix) -> float:
    """About the time of one elimination modulo a prime. That of a sparse one hangs on its fill."""
    if suits_rounds(matrix):
        return ARRAY_CALL + _SPARSE_ROUNDS * round_seconds(matrix)
    cells = matrix.n * matrix.width
    return ARRAY_CALL + cells * (
        _DENSE_PASSES * MEMORY_PASS + min(matrix.shape) / 3 * DENSE_PRODUCT
    )


def check_room(needed: float, memory: float) -> None:
    if needed > memory:
        raise TooLarge(int(needed))


def copy_memory(matrix: Matrix) -> int:
    """What it takes to cut a part out of the matrix, to turn it, and to measure its lines."""
    is_plain = isinstance(matrix, DenseMatrix) and not matrix.entries.wide
    indices = 0 if is_plain else _COPYING_BYTES * len(matrix.entries)
    return 4 * matrix.nbytes + indices + _COPYING_BYTES * (matrix.n + matrix.width)


def dense_residues(
    matrix: Matrix, modulus: int, copies: int, memory: float, monitor: Monitor
) -> Floats:
    """The balanced residues of the matrix, or of its transpose if that has fewer rows.

    Raises TooLarge unless there is room for so many copies of them.
    """
    check_room(_dense_memory(matrix, copies), memory)
    dense = matrix.to_dense()
    monitor.step()
    if dense.n > dense.width:
        dense = dense.transposed()
    return next(residues_of(dense.entries, [modulus], monitor)).reshape(dense.shape)


def most_memory(matrix: Matrix) -> int:
    """What any elimination of the matrix may come to use, if it fills in altogether."""
    dense = max(_dense_memory(matrix, 3), copy_memory(matrix))
    if not suits_rounds(matrix):
        return dense
    lines = LINE_BYTES * (matrix.n + matrix.width)
    return dense + 2 * ENTRY_BYTES * matrix.n * matrix.width + lines


def _dense_memory(matrix: Matrix, copies: int) -> int:
    entries = matrix.entries
    cell_bytes = 8 * copies + 2 * entries.small.itemsize + (32 if entries.wide else 0)
    placing = _PLACING_BYTES * len(entries) if isinstance(matrix, SparseMatrix) else 0
    beside = placing + 2 * matrix.nbytes + reduction_memory(entries) + _LIBRARY_BYTES
    return cell_bytes * matrix.n * matrix.width + 32 * (matrix.n + matrix.width) + beside


def _dense_pivots(
    pivoted: Pivoted, prime: int, memory: int, monitor: Monitor
) -> tuple[Integers, Integers]:
    core = pivoted.core
    if not min(core.shape):
        return pivoted.rows[:0], pivoted.columns[:0]
    held = sum(done.equations.nbytes for done in pivoted.rounds)
    residues = dense_residues(core, prime, 1, memory - held, monitor)
    rank, _, along, down = eliminate(residues, prime, prime, monitor.step)
    rows, columns = (along, down) if core.n > core.width else (down, along)
    return pivoted.rows[rows[:rank]], pivoted.columns[columns[:rank]]
