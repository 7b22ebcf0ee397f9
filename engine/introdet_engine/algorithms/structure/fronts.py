"""The symbolic analysis of a sparse elimination, made once for all primes.

Unless the matrix is symmetric with a nearly full diagonal, its rows are first matched to put
entries there. Minimum degree or nested dissection on the pattern of A + Aᵀ then gives a tree of
fronts. A front is a dense matrix: its pivots, and a border of the later variables they touch. Every
entry belongs to the front of its earlier variable, and what remains of a front is added into its
parent.

The order affects only time and memory.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import inverse_permutation
from introdet_engine.algorithms.structure.dissection import nested_separators
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.graphs.graph import perfect_matching, permutation_sign, stable_order
from introdet_engine.kernels.graphs.minimum_degree import minimum_degree
from introdet_engine.kernels.graphs.symbolic import arrange, stack_peak, trace_borders
from introdet_engine.matrix.matrices import SparseMatrix

_MOST_ZERO_PIVOTS = 0.1
"""With a greater share of zeros on the diagonal, delayed pivots cost more than symmetry saves."""


@dataclass(frozen=True)
class Limits:
    """When to give up: products in one elimination, list items read to order it, and bytes."""

    products: float = math.inf
    visits: float = math.inf
    memory: float = math.inf
    dissection_seconds: float | None = None
    """If given, the order is by nested dissection, which may take so long."""


@dataclass(frozen=True)
class Fronts:
    """Fronts in postorder. The `first_` and `_starts` arrays delimit each front's share."""

    symmetric: bool
    sign: int
    """det A = sign·det A[rows][:, columns]; 0 if no matching exists, and then no front does."""
    rows: Integers
    columns: Integers
    parents: Integers
    first_pivots: Integers
    border_starts: Integers
    in_parent: Integers
    """Where each border variable stands in the parent front."""
    entry_starts: Integers
    entry_index: Integers
    """Where the fronts' entries stand in the matrix. Of a symmetric one, only half are listed."""
    entry_rows: Integers
    entry_columns: Integers

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in vars(self).values() if isinstance(part, np.ndarray))

    @property
    def widest(self) -> int:
        return int(np.diff(self.first_pivots + self.border_starts).max(initial=0))

    def without_symmetry(self) -> Self:
        """The same fronts, with an entry on either side of the diagonal for each symmetric pair."""
        if not self.symmetric:
            return self
        counts = 1 + (self.entry_rows != self.entry_columns)
        starts = starts_of(counts)
        rows, columns = np.repeat(self.entry_rows, counts), np.repeat(self.entry_columns, counts)
        rows[starts[:-1]], columns[starts[:-1]] = self.entry_columns, self.entry_rows
        return replace(
            self,
            symmetric=False,
            entry_starts=starts[self.entry_starts],
            entry_index=np.repeat(self.entry_index, counts),
            entry_rows=rows,
            entry_columns=columns,
        )

    def stack_cells(self, most_delays: int) -> int:
        """The most cells that wait for their parents, with delayed pivots at most doubling them."""
        borders = np.diff(self.border_starts)
        sizes = borders + np.minimum(borders, most_delays)
        return stack_peak(self.parents, sizes * (sizes + 1) // 2 if self.symmetric else sizes**2)

    def power_sum(self, power: int) -> float:
        """Σ size^power − border^power, whence the fill (2) and the products (3)."""
        borders = np.diff(self.border_starts).astype(np.float64)
        return float(np.sum((borders + np.diff(self.first_pivots)) ** power - borders**power))

    @property
    def products(self) -> float:
        return self.power_sum(3) / (6 if self.symmetric else 3)

    def shares_of_work(self) -> Floats:
        """About what share of an elimination comes before each front, and lastly 1."""
        sizes = np.diff(self.first_pivots + self.border_starts).astype(np.float64)
        work = np.cumsum(sizes**2 * (1 + np.diff(self.first_pivots)))
        return np.append(0, work / work[-1])

    @property
    def moved_cells(self) -> float:
        """How many cells are cleared, added or stacked."""
        borders = np.diff(self.border_starts).astype(np.float64)
        return (self.power_sum(2) + 3 * float(borders @ borders)) / (2 if self.symmetric else 1)


def analysis_memory(n: int, nonzeros: int) -> int:
    """A ceiling on the bytes that `analyse` needs, beside four for each border variable."""
    return 200 * n + 72 * nonzeros + 2**16


def analyse(
    matrix: SparseMatrix, symmetric: bool, limits: Limits, monitor: Monitor
) -> Fronts | None:
    """Find the fronts of the matrix. None if they would pass the limits."""
    if analysis_memory(matrix.n, len(matrix.entries)) > limits.memory:
        return None
    row_of = _matched_rows(matrix, monitor)
    if row_of is None:
        none, zero = np.empty(0, np.int32), np.zeros(1, np.int64)
        return Fronts(symmetric, 0, none, none, none, zero, zero, none, zero, none, none, none)
    missing = matrix.n - np.count_nonzero(matrix.rows() == matrix.columns)
    if symmetric and missing <= _MOST_ZERO_PIVOTS * matrix.n:
        return analyse_symmetric(matrix.starts, matrix.columns, limits, monitor)
    return _fronts(matrix.starts, matrix.columns, row_of, False, limits, monitor)


def analyse_symmetric(
    starts: Integers, columns: Integers, limits: Limits, monitor: Monitor
) -> Fronts | None:
    """Find the fronts of a symmetric pattern in compressed rows, with pivots on the diagonal."""
    return _fronts(
        starts, columns, np.arange(len(starts) - 1, dtype=np.int32), True, limits, monitor
    )


def _fronts(
    starts: Integers,
    columns: Integers,
    row_of: Integers,
    symmetric: bool,
    limits: Limits,
    monitor: Monitor,
) -> Fronts | None:
    """Order a pattern whose pivot in column j is in `row_of[j]`, and list each front's entries."""
    spare = limits.memory - analysis_memory(len(row_of), len(columns))
    if spare < 0:
        return None
    rows = np.repeat(inverse_permutation(row_of), np.diff(starts))
    tree = _order(len(row_of), rows, columns, symmetric, limits, monitor)
    if tree is None:
        return None
    front_of, parents = tree
    order = stable_order(front_of)
    front_of, place = front_of[order], inverse_permutation(order)
    first_pivots = starts_of(np.bincount(front_of, minlength=len(parents)))

    rows, columns = place[rows], place[columns]
    monitor.step()
    index = stable_order(np.maximum(rows, columns))
    if symmetric:
        index = index[(rows >= columns)[index]]
    rows, columns = rows[index], columns[index]
    earlier, later = np.minimum(rows, columns), np.maximum(rows, columns)
    pattern = parents, first_pivots, front_of, earlier, later
    border_starts = starts_of(trace_borders(*pattern, None, None, None, monitor.step))
    if 4 * border_starts[-1] > spare:
        return None
    in_parent, far = np.empty(border_starts[-1], np.int32), np.empty_like(later)
    trace_borders(*pattern, border_starts, in_parent, far, monitor.step)

    owners = front_of[earlier]
    near = earlier - first_pivots.astype(np.int32)[owners]
    by_front = stable_order(owners)
    monitor.step()
    return Fronts(
        symmetric=symmetric,
        sign=permutation_sign(row_of, monitor.step),
        rows=row_of[order],
        columns=order,
        parents=parents,
        first_pivots=first_pivots,
        border_starts=border_starts,
        in_parent=in_parent,
        entry_starts=starts_of(np.bincount(owners, minlength=len(parents))),
        entry_index=index[by_front],
        entry_rows=np.where(rows < columns, near, far)[by_front],
        entry_columns=np.where(rows < columns, far, near)[by_front],
    )


def largest_entry_columns(starts: Integers, columns: Integers, sizes: Floats) -> Integers | None:
    """The column of each row's one largest entry, if those all differ."""
    n, lengths = len(starts) - 1, np.diff(starts)
    if not (n and lengths.all()):
        return None
    found: Integers = columns[sizes == np.repeat(np.maximum.reduceat(sizes, starts[:-1]), lengths)]
    return found if len(found) == n and np.bincount(found).max() == 1 else None


def _matched_rows(matrix: SparseMatrix, monitor: Monitor) -> Integers | None:
    """Match a row to each column, by the largest entries if they form a shuffled diagonal."""
    sizes = np.abs(matrix.entries.small, dtype=np.float64)
    if (largest := largest_entry_columns(matrix.starts, matrix.columns, sizes)) is not None:
        return inverse_permutation(largest)
    matching = perfect_matching(matrix.starts, matrix.columns, monitor.step, keep_band=True)
    return None if matching is None else matching[0]


def _order(
    n: int, rows: Integers, columns: Integers, symmetric: bool, limits: Limits, monitor: Monitor
) -> tuple[Integers, Integers] | None:
    """Order the variables, and return each one's front and each front's parent."""
    starts, neighbours = _graph(n, rows, columns, symmetric, monitor)
    products = limits.products / (1 if symmetric else 2)
    widest, last = math.sqrt(limits.memory / 8), np.empty(0, np.int32)
    if (seconds := limits.dissection_seconds) is not None:
        separators = nested_separators(starts, neighbours, seconds, limits.memory / 2, monitor)
        if separators is None:
            return None
        last = separators
    found = minimum_degree(starts, neighbours, last, products, widest, limits.visits, monitor.step)
    if found is None:
        return None
    front_of, parents, borders = found
    pivots = np.bincount(front_of, minlength=len(parents))
    if pivots[-1]:  # The ordering left the crowded variables out of its borders.
        crowded = np.flatnonzero(front_of == len(parents) - 1).astype(np.int32)
        earlier = np.concatenate([neighbours[starts[i] : starts[i + 1]] for i in crowded])
        later = np.repeat(crowded, np.diff(starts)[crowded])
        pattern = parents, starts_of(pivots), front_of, earlier, later
        borders += trace_borders(*pattern, None, None, None, monitor.step)
    renumbered, parents = arrange(parents, pivots, borders)
    monitor.step()
    return renumbered[front_of], parents


def _graph(
    n: int, rows: Integers, columns: Integers, symmetric: bool, monitor: Monitor
) -> tuple[Integers, Integers]:
    """The pattern of A + Aᵀ off the diagonal, in compressed rows."""
    apart = rows != columns
    rows, columns = rows[apart], columns[apart]
    if not symmetric:
        rows, columns = np.concatenate([rows, columns]), np.concatenate([columns, rows])
        for _ in range(2):  # A radix sort, by one end and then by the other.
            monitor.step()
            order = stable_order(columns)
            rows, columns = columns[order], rows[order]
        fresh = np.ones(len(rows), bool)
        fresh[1:] = (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])
        rows, columns = rows[fresh], columns[fresh]
    return starts_of(np.bincount(rows, minlength=n)), columns


def starts_of(counts: Integers) -> Integers:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(counts)])
