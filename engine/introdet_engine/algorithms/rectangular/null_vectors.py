"""Null vectors from a nonsingular minor M of A = [[M, B], [C, E]], and the check that proves them.

If M·W = q·B, then the columns of [W; −q·I] are independent, and M's rows send them to 0. They are
null vectors if C·W = q·E. So if that holds for all of B, the rank is M's order and they span the
null space. If it fails, the rank is larger. A solution of A·x = b is a null vector of [A, b].
"""

import math
from collections.abc import Iterator

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.reduction import reduction_memory, residues_of
from introdet_engine.algorithms.exact.rational_solution import in_lowest_terms, widest
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.rectangular.elimination import (
    Pivoted,
    back_substitute,
    reduce_by_units,
)
from introdet_engine.algorithms.rectangular.minors import Minor, check_room, copy_memory
from introdet_engine.arrays import EXACT, Floats, Integers, Objects
from introdet_engine.errors import LimitExceeded
from introdet_engine.kernels.residues import reduce
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix
from introdet_engine.scaling import shrunk

_LARGEST_MODULUS = 2**24
_CHECKED_CELLS, _STEP_WORK = 2**23, 3 * 10**8
_NUMBER_BYTES, _BYTES_PER_BIT = 64, 0.5  # of an entry in an array, in its pickle and in a list
_MACHINE_BYTES = 32
_REDUCING_BYTES = 2**26  # for the batches of residues of wide entries
_ROUND_BITS = 48  # that a round's substitution adds to an entry
_SYSTEM_SPARE = 8  # times the room for the right sides, since they fill in


def system_for(
    matrix: Matrix, minor: Minor, columns: Integers, memory: int, monitor: Monitor
) -> tuple[Matrix, Objects]:
    """M, and these ascending columns of B, one to a row."""
    check_room(copy_memory(matrix) + sides_memory(matrix, minor.order * len(columns)), memory)
    sides = minor.part(matrix, minor.rows, columns).to_dense().objects().T
    monitor.step()
    return minor.part(matrix, minor.rows, minor.columns), sides


def other_rows_hold(
    matrix: Matrix,
    minor: Minor,
    columns: Integers,
    solved: tuple[Objects, int],
    memory: int,
    monitor: Monitor,
) -> bool:
    """Whether C·W = q·E, for the solutions (W, q) of the `system_for` these columns."""
    numerators, q = solved
    if not len(others := np.delete(np.arange(matrix.shape[minor.turned]), minor.rows)):
        return True
    check_room(copy_memory(matrix), memory)
    left = minor.part(matrix, others, minor.columns)
    stride = max(1, shrunk(_CHECKED_CELLS, 2) // (len(others) + minor.order))
    for first in range(0, len(columns), stride):
        some = slice(first, first + stride)
        monitor.stage(first / len(columns), min(1, some.stop / len(columns)))
        right = DenseMatrix.from_array(numerators[some].T)
        wanted = minor.part(matrix, others, columns[some]).to_dense()
        if not _is_product(left, right, q, wanted, memory, monitor):
            return False
    return True


def null_vectors(
    pivoted: Pivoted,
    minor: Minor,
    free: Integers,
    solved: tuple[Objects, int],
    width: int,
    memory: int,
    monitor: Monitor,
) -> Objects:
    """The whole matrix's null vector for each `free` column, one to a row, with gcd 1.

    Its entry in that column is positive, and it is 0 in all others outside the pivots and the
    minor. `solved` has the checked solutions for those of the columns that are in the core.
    """
    numerators, q = solved
    bits = _widest(solved)
    is_short, filled = bits < 63, len(free) * (pivoted.pivots + minor.order + 1)
    cell_bytes = 0 if is_short else _NUMBER_BYTES + _BYTES_PER_BIT * bits
    check_room(_MACHINE_BYTES * width * len(free) + cell_bytes * filled, memory)
    vectors = np.zeros((width, len(free)), np.int64 if is_short else object)
    vectors[free, np.arange(len(free))] = 1
    basic, places = pivoted.columns[minor.columns], np.isin(free, pivoted.columns).nonzero()[0]
    for place, row in zip(places, numerators, strict=True):
        common = fmpz(q)
        for entry in row:
            if (common := common.gcd(entry)) == 1:
                break
        vectors[basic, place] = -row if common == 1 else [-int(entry // common) for entry in row]
        vectors[free[place], place] = int(q // common)
        monitor.step(phase="null vectors")
    return back_substitute(pivoted, vectors, monitor).T


def reduce_system(
    matrix: Matrix, vectors: Objects, memory: int, monitor: Monitor
) -> tuple[Pivoted, Matrix]:
    """Eliminate the unit pivots of A in [A, B]. Also returns the columns of A in the core."""
    check_room(system_memory(matrix, vectors) / _SYSTEM_SPARE + copy_memory(matrix), memory)
    found = reduce_by_units(_augmented(matrix, vectors), matrix.width, memory // 2, monitor)
    unknowns = np.flatnonzero(found.columns < matrix.width)
    return found, found.core.submatrix(np.arange(found.core.n), unknowns)


def solutions(
    pivoted: Pivoted,
    minor: Minor,
    solved: tuple[Objects, int],
    shape: tuple[int, int],
    denominator: int,
    memory: int,
    monitor: Monitor,
) -> tuple[Objects, int]:
    """(W, q) of this shape for the whole system, whose right sides are over `denominator`."""
    count, unknowns = shape
    sides = np.arange(unknowns, unknowns + count)
    vectors = null_vectors(pivoted, minor, sides, solved, unknowns + count, memory, monitor)
    numerators, q = vectors[:, :unknowns].astype(object), solved[1]
    for row, own in zip(numerators, vectors[:, unknowns:].diagonal().tolist(), strict=True):
        row *= -(q // own)
        monitor.step()
    return in_lowest_terms(numerators, q * denominator, monitor)


def sides_memory(matrix: Matrix, cells: int) -> int:
    """What so many of the matrix's entries take as Python integers."""
    return cells * _NUMBER_BYTES + 4 * matrix.nbytes


def system_memory(matrix: Matrix, vectors: Objects) -> int:
    """What right sides may add to the elimination of a matrix."""
    bits = widest(vectors) if vectors.size else 0
    lines = _MACHINE_BYTES * (matrix.n + matrix.width + len(vectors))
    return _SYSTEM_SPARE * (int(vectors.size * (_NUMBER_BYTES + _BYTES_PER_BIT * bits)) + lines)


def check_memory(matrix: Matrix, solved: tuple[Objects, int]) -> int:
    """What a check may need beyond the room for an elimination of the matrix."""
    numerators = solved[0].size * (4 * _NUMBER_BYTES + _widest(solved))
    return numerators + 2 * _MACHINE_BYTES * max(matrix.shape) * len(solved[0]) + _REDUCING_BYTES


def most_memory(cells: int, solved: tuple[Objects, int], pivoted: Pivoted) -> int:
    """What null vectors with so many entries in all may come to."""
    bits = _widest(solved) + _ROUND_BITS * len(pivoted.rounds)
    held = sum(
        4 * done.equations.nbytes + _NUMBER_BYTES * len(done.rows) for done in pivoted.rounds
    )
    return int(cells * (_MACHINE_BYTES + _NUMBER_BYTES + _BYTES_PER_BIT * bits)) + held + 2**20


def _widest(solved: tuple[Objects, int]) -> int:
    return max(number.bit_length() for number in (solved[1], *solved[0].flat))


def _augmented(matrix: Matrix, vectors: Objects) -> Matrix:
    """The matrix, with the rows of `vectors` as further columns."""
    if isinstance(matrix, SparseMatrix):
        top, sides = matrix.transposed(), DenseMatrix.from_array(vectors).to_sparse()
        starts = np.concatenate([top.starts, sides.starts[1:] + top.starts[-1]])
        columns = np.concatenate([top.columns, sides.columns])
        entries = _joined(top.entries, sides.entries)
        return SparseMatrix(len(starts) - 1, starts, columns, entries, width=matrix.n).transposed()
    entries = _joined(matrix.transposed().entries, DenseMatrix.from_array(vectors).entries)
    return DenseMatrix(matrix.width + len(vectors), entries, width=matrix.n).transposed()


def _joined(first: Entries, second: Entries) -> Entries:
    pairs = [
        (offset + position, value)
        for offset, entries in ((0, first), (len(first), second))
        for group in entries.wide
        for position, value in zip(group.positions.tolist(), group.values(), strict=True)
    ]
    return Entries.from_parts(np.concatenate([first.small, second.small]), sorted(pairs))


def _is_product(
    left: Matrix, right: DenseMatrix, q: int, wanted: DenseMatrix, memory: int, monitor: Monitor
) -> bool:
    """Whether left·right = q·wanted: modulo primes whose product exceeds the difference."""
    parts = [left.entries, right.entries, wanted.entries]
    needed = sum(
        _MACHINE_BYTES * len(part) + 2 * part.nbytes + reduction_memory(part) for part in parts
    )
    check_room(needed, memory)
    terms = int(np.diff(left.starts).max()) if isinstance(left, SparseMatrix) else left.width
    product_bits = left.entries.bits + right.entries.bits + terms.bit_length()
    primes = _covering_primes(1 + max(product_bits, q.bit_length() + wanted.entries.bits), terms)
    residues = zip(primes, *(residues_of(part, primes, monitor) for part in parts), strict=True)
    for done, (prime, factor, block, target) in enumerate(residues):
        scale = (q + prime // 2) % prime - prime // 2
        for rows, product in _strips(left, factor, block.reshape(right.shape)):
            product -= scale * target.reshape(wanted.shape)[rows]
            reduce(product, prime)
            if product.any():
                return False
            monitor.step(done / len(primes), "check")
    return True


def _strips(left: Matrix, values: Floats, block: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield runs of rows, each with its part of the product of `left`, given these values."""
    if isinstance(left, SparseMatrix):
        from scipy.sparse import csr_array

        array = csr_array((values, left.columns, left.starts), shape=left.shape)
    else:
        array = values.reshape(left.shape)
    work = max(1, len(values) * block.shape[1]) * (1 if isinstance(left, DenseMatrix) else 16)
    stride = max(1, left.n * shrunk(_STEP_WORK, 3) // work)
    for first in range(0, left.n, stride):
        rows = slice(first, first + stride)
        yield rows, np.ascontiguousarray(array[rows] @ block)


def _covering_primes(bits: int, terms: int) -> list[int]:
    """Primes whose product exceeds 2**bits, so small that `terms` + 1 products add up exactly.

    A balanced residue is at most p/2 + 2 in size, and the sum must leave room for one more p.
    """
    primes = []
    for candidate in range(min(_LARGEST_MODULUS, 2 * math.isqrt(EXACT // (terms + 2)) - 4), 4, -1):
        if candidate % 2 and fmpz(candidate).is_prime():
            primes.append(candidate)
            if (bits := bits - (candidate.bit_length() - 1)) < 0:
                return primes
    raise LimitExceeded(f"the numbers are {bits:,} bits too long to be checked modulo primes")
