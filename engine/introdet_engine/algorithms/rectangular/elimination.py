"""Sparse elimination in rounds: by pivots of ±1 over the integers, or by any modulo a prime.

A round finds pivots that form a triangular block T of [[T, B], [C, E]] as they stand, with no
arithmetic, and goes on with the Schur complement E − C·T⁻¹·B. What the rounds leave is the core.
T is invertible, so the rank of the matrix is that of the core plus the number of pivots, and each
null vector of the core extends to just one of the matrix. Over the integers T⁻¹ is integral too, so
the Smith form is that of the core, after a 1 for each pivot.

Of a boundary matrix, the first round takes nearly all the rank.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from introdet_engine.algorithms.arithmetic.reduction import reduction_memory, residues_of
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.kernels.graphs.graph import stable_order
from introdet_engine.kernels.graphs.zero_forcing import forcing_order
from introdet_engine.kernels.sparse.schur import complement
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix
from introdet_engine.rates import DENSE_PRODUCT, GRAPH_VISIT
from introdet_engine.scaling import shrunk

ENTRY_BYTES, LINE_BYTES = 96, 200  # the most that a round needs for each entry, and each line
_FEWEST_CELLS = 8  # for each nonzero entry, in a matrix that counts as sparse
_WIDEST_ENTRY_BITS = 31
_FEWEST_UNITS = 1 / 4  # of the entries; with fewer, a round spoils more structure than it removes
_ROUND_VISITS = 9  # to each entry
_SPARE_BITS = 8  # so that the forecast of the entries' growth is not all that counts
_PIVOTS_PER_STEP = 256
_NOTHING = DenseMatrix.from_array(np.zeros((0, 0), np.int8))


@dataclass(frozen=True)
class Round:
    """The pivots of a round. The row of each holds no later pivot's column."""

    rows: Integers  # of the pivots, numbered as in the whole matrix
    columns: Integers
    equations: SparseMatrix  # those rows as the round found them, as wide as the whole matrix


@dataclass(frozen=True)
class Pivoted:
    """A matrix with some rounds eliminated. Lines that are in neither part have become empty."""

    core: Matrix
    rows: Integers  # those of the core, numbered as in the whole matrix, ascending
    columns: Integers
    rounds: tuple[Round, ...] = ()

    @classmethod
    def of(cls, matrix: Matrix) -> "Pivoted":
        """The matrix as it is."""
        return cls(matrix, np.arange(matrix.n), np.arange(matrix.width))

    @property
    def pivots(self) -> int:
        return sum(len(done.rows) for done in self.rounds)

    def free_columns(self, basic: Integers, width: int) -> Integers:
        """The whole matrix's columns without a pivot, but for these of the core."""
        taken = [self.columns[basic], *(done.columns for done in self.rounds)]
        return np.delete(np.arange(width), np.concatenate(taken))

    def without_core(self) -> "Pivoted":
        """What a back substitution needs, which is less to send."""
        return replace(self, core=_NOTHING)


def suits_rounds(matrix: Matrix) -> bool:
    """Whether so few entries are nonzero that rounds may pay."""
    return matrix.entries.nonzero_count <= matrix.n * matrix.width / shrunk(_FEWEST_CELLS)


def round_seconds(matrix: Matrix) -> float:
    """The time of one round, but for its fill."""
    return _ROUND_VISITS * GRAPH_VISIT * matrix.entries.nonzero_count


def reduce_by_units(matrix: Matrix, unknowns: int, memory: int, monitor: Monitor) -> Pivoted:
    """Eliminate pivots of ±1 among the first `unknowns` columns, while that pays and fits."""
    if not matrix.entries.nonzero_count:
        return Pivoted.of(_NOTHING)
    found = _reduce(matrix, 0, unknowns, memory, monitor)
    core = found.core
    cells = core.n * core.width
    if cells <= _FEWEST_CELLS * len(core.entries) and _round_memory(core) <= memory:
        return replace(found, core=core.to_dense())
    return found


def reduce_modulo(matrix: Matrix, prime: int, memory: int, monitor: Monitor) -> Pivoted:
    """Eliminate modulo a prime, while that is quicker than a dense elimination and fits."""
    if _has_round(matrix, memory - reduction_memory(matrix.entries)):
        sparse = matrix.to_sparse()
        residues = next(residues_of(sparse.entries, [prime], monitor)).astype(np.int32)
        kept = np.flatnonzero(residues)
        starts, entries = np.searchsorted(kept, sparse.starts), Entries(residues[kept])
        matrix = replace(sparse, starts=starts, columns=sparse.columns[kept], entries=entries)
        return _reduce(matrix, prime, matrix.width, memory, monitor)
    return Pivoted.of(matrix)


def back_substitute(pivoted: Pivoted, vectors: Integers | Objects, monitor: Monitor) -> Objects:
    """Fill in the pivots' entries of vectors, one to a column, so that their rows are satisfied.

    It works in place, unless machine integers could overflow.
    """
    machine = vectors.dtype != object
    sizes = np.abs(vectors).max(axis=1, initial=0).tolist() if machine else []
    for done in reversed(pivoted.rounds):
        equations, values = done.equations, done.equations.entries.small.astype(np.int64)
        for place, pivot in enumerate(done.columns.tolist()):
            span = slice(equations.starts[place], equations.starts[place + 1])
            columns, row = equations.columns[span], values[span]
            terms = zip(columns.tolist(), row.tolist(), strict=True)
            if machine and sum(sizes[j] * abs(value) for j, value in terms) >= 2**63:
                vectors, machine = vectors.astype(object), False
            # The pivot's own entries are still 0, and a pivot of ±1 is its own inverse.
            vectors[pivot] = (-row[columns == pivot] * row) @ vectors[columns]
            if machine:
                sizes[pivot] = int(np.abs(vectors[pivot]).max(initial=0))
            if not machine or place % _PIVOTS_PER_STEP == 0:
                monitor.step(phase="substitution")
    return vectors


def _has_round(matrix: Matrix, memory: int) -> bool:
    """Whether the matrix is sparse, and a round has room to look for pivots in it."""
    has_entries = matrix.entries.nonzero_count > 0
    return has_entries and suits_rounds(matrix) and _round_memory(matrix) <= memory


def _round_memory(matrix: Matrix) -> int:
    lines = LINE_BYTES * (matrix.n + matrix.width)
    return ENTRY_BYTES * matrix.entries.nonzero_count + lines + 2 * matrix.nbytes


def _reduce(matrix: Matrix, prime: int, unknowns: int, memory: int, monitor: Monitor) -> Pivoted:
    state = Pivoted.of(matrix)
    if _has_round(matrix, memory):
        state = _without_empty_lines(replace(state, core=matrix.to_sparse()))
    while _has_round(state.core, memory) and state.core.entries.bits <= _WIDEST_ENTRY_BITS:
        sparse = state.core.to_sparse()
        usable = state.columns[sparse.columns] < unknowns
        is_pivot = usable if prime else usable & (np.abs(sparse.entries.small) == 1)
        if np.count_nonzero(is_pivot) < _FEWEST_UNITS * np.count_nonzero(usable):
            break
        most_terms = (memory - _round_memory(sparse)) / ENTRY_BYTES
        if (found := next(_rounds(sparse, is_pivot, prime, most_terms, monitor), None)) is None:
            break
        rows, columns, rest = found
        equations = sparse.submatrix(rows, np.arange(sparse.width))
        renumbered = state.columns[equations.columns].astype(np.int32)
        equations = replace(equations, columns=renumbered, width=matrix.width)
        rounds = (*state.rounds, Round(state.rows[rows], state.columns[columns], equations))
        lines = np.delete(state.rows, rows), np.delete(state.columns, columns)
        monitor.step()
        state = _without_empty_lines(Pivoted(rest, *lines, rounds))
        memory -= equations.nbytes + 16 * len(rows)
        monitor.step()
    return state


def _without_empty_lines(state: Pivoted) -> Pivoted:
    core = state.core.to_sparse()
    has_row, has_column = np.diff(core.starts) > 0, np.zeros(core.width, bool)
    has_column[core.columns] = True
    starts = np.concatenate([[0], core.starts[1:][has_row]])
    columns = (np.cumsum(has_column, dtype=np.int32) - 1)[core.columns]
    core = SparseMatrix(len(starts) - 1, starts, columns, core.entries, width=int(has_column.sum()))
    return Pivoted(core, state.rows[has_row], state.columns[has_column], state.rounds)


def _rounds(
    matrix: SparseMatrix, is_pivot: Integers, prime: int, most_terms: float, monitor: Monitor
) -> Iterator[tuple[Integers, Integers, SparseMatrix]]:
    """Yield the pivots' rows, their columns and the complement, for each round that pays and fits.

    Pivots are sought along the rows and along the columns, and the likelier set is tried first.
    """
    turned, order = matrix.transposed(), stable_order(matrix.columns)
    sizes = np.where(is_pivot, 1, 1 + np.abs(matrix.entries.small.astype(np.float64)))
    candidates = [
        (*_pivots(matrix, turned, sizes, monitor), matrix),
        (*_pivots(turned, matrix, sizes[order], monitor), turned),
    ]
    spent = GRAPH_VISIT * shrunk(_ROUND_VISITS * len(sizes), 3)
    for _, entries, side in sorted(candidates, key=lambda candidate: candidate[0]):
        if len(entries) * matrix.n * matrix.width * DENSE_PRODUCT < spent:
            continue
        rows, columns = side.rows()[entries], side.columns[entries].astype(np.int64)
        with suppress(OverflowError, MemoryError):
            rest = _complement(side, entries, prime, most_terms, monitor)
            # The transpose of a lower triangle is one again, in the reverse order.
            yield (
                (rows, columns, rest)
                if side is matrix
                else (columns[::-1], rows[::-1], rest.transposed())
            )


def _pivots(
    matrix: SparseMatrix, turned: SparseMatrix, sizes: Integers, monitor: Monitor
) -> tuple[float, Integers]:
    """About the bits of what a triangle of entries of size 1 would leave, and those entries."""
    by_column, row_of = stable_order(matrix.columns).astype(np.int64), matrix.rows()
    entries, bits = forcing_order(
        matrix.starts,
        matrix.columns,
        sizes,
        turned.starts,
        by_column,
        row_of.astype(np.int32),
        monitor.step,
    )
    cells = (matrix.n - len(entries)) * (matrix.width - len(entries))
    return cells * (bits + _SPARE_BITS), entries


def _complement(
    matrix: SparseMatrix, entries: Integers, prime: int, most_terms: float, monitor: Monitor
) -> SparseMatrix:
    rows, columns = matrix.rows()[entries], matrix.columns[entries].astype(np.int64)
    values = matrix.entries.small.astype(np.int32)
    pivots = values[entries].tolist()
    inverses = {pivot: pow(pivot, -1, prime) if prime else pivot for pivot in set(pivots)}
    scales = np.array([-inverses[pivot] for pivot in pivots], np.int64)
    order = np.concatenate([rows, np.delete(np.arange(matrix.n), rows)])
    free = np.delete(np.arange(matrix.width), columns)
    arrays = matrix.starts, matrix.columns, values, order, columns, scales, free
    found = list(complement(*arrays, prime, most_terms, monitor.step))
    starts = np.cumsum([0, *map(len, found)]) // 8
    terms = np.frombuffer(b"".join(found), np.int32).reshape(-1, 2)
    del found
    monitor.step()
    rest = Entries.from_array(terms[:, 1])
    return SparseMatrix(len(starts) - 1, starts, terms[:, 0].copy(), rest, width=len(free))
