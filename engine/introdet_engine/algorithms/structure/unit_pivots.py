"""The dense core that substitution along entries of ±1 leaves of a sparse matrix.

Ordered, the pivots form a triangular block T of [[T, B], [C, E]], with an inverse in integers. So
the core E − C·T⁻¹·B has the same invariant factors, and up to a known sign the same determinant.
Of an unweighted mesh it is one cross-section, as in the transfer matrix method.

Substitution is a recurrence, which gives each pivot's unknown in terms of the core's columns. The
same recurrence in absolute values, run on logarithms, tells how long its numbers can grow.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from introdet_engine.algorithms.arithmetic.recurrence import Recurrence, recurrence_cost
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import entries_of, inverse_permutation
from introdet_engine.algorithms.structure.fronts import starts_of
from introdet_engine.arrays import Integers
from introdet_engine.kernels.graphs.graph import permutation_sign, stable_order
from introdet_engine.kernels.graphs.zero_forcing import forcing_order
from introdet_engine.matrix.matrices import DenseMatrix, SparseMatrix
from introdet_engine.rates import GRAPH_VISIT, PYTHON_STEP

WIDEST_ENTRY_BITS = 62  # so that a sign can change in int64
_SPARE_BITS = 32  # for the sum along a row of the core, and for the rounding of logarithms
_ENTRY_SECONDS, _ENTRY_BYTES = 4 * GRAPH_VISIT, 100  # to set the recurrence up
_CELL_SECONDS, _CELL_BYTES = 12 * PYTHON_STEP, 200  # as Python's integers, without their digits


@dataclass(frozen=True)
class UnitPivots:
    matrix: SparseMatrix
    rows: Integers  # those of the pivots in order, then those of the core
    columns: Integers
    count: int  # of the pivots
    bits: float  # about, of the core's entries
    last_uses: Integers  # for each column, the last place in `rows` that has an entry in it

    @classmethod
    def of(cls, matrix: SparseMatrix, monitor: Monitor) -> Self:
        if matrix.entries.bits > WIDEST_ENTRY_BITS:
            raise ValueError("the entries are too wide for this substitution")
        n, row_of = matrix.n, matrix.rows().astype(np.int32)
        sizes = np.abs(matrix.entries.small.astype(np.float64))
        by_column = stable_order(matrix.columns).astype(np.int64, copy=False)
        column_starts = starts_of(np.bincount(matrix.columns, minlength=n))
        pivots, bits = forcing_order(
            matrix.starts, matrix.columns, sizes, column_starts, by_column, row_of, monitor.step
        )
        pivots = pivots[: n - 1]  # a core has a row at least
        rows, columns = (_completed(lines[pivots], n) for lines in (row_of, matrix.columns))
        last_uses = np.zeros(n, np.int64)
        np.maximum.at(last_uses, matrix.columns, inverse_permutation(rows).astype(np.int64)[row_of])
        return cls(matrix, rows, columns, len(pivots), bits + matrix.entries.bits, last_uses)

    @property
    def core_rows(self) -> int:
        return self.matrix.n - self.count

    @property
    def cost(self) -> Cost:
        """Predict the cost of `core`."""
        n, size, nonzeros = self.matrix.n, self.core_rows, len(self.matrix.entries)
        dropped = np.bincount(self.last_uses[self.columns[: self.count]], minlength=n)
        held = 2 * size + int(np.cumsum(1 - dropped[: self.count]).max(initial=0))
        running = recurrence_cost(size, nonzeros, held, self.bits + _SPARE_BITS)
        seconds = running.seconds + _ENTRY_SECONDS * nonzeros + _CELL_SECONDS * size**2
        memory = _ENTRY_BYTES * (nonzeros + n) + size**2 * (_CELL_BYTES + self.bits / 2)
        return Cost(seconds, running.memory + int(memory) + 2**16)

    def core(self, monitor: Monitor) -> DenseMatrix:
        """Compute the core, with a sign that gives it exactly the matrix's determinant."""
        core = self._recurrence().last_values(self.bits + _SPARE_BITS, monitor)
        core[0] *= self._sign(monitor)
        return DenseMatrix.from_array(core)

    def _recurrence(self) -> Recurrence:
        """Express each pivot's unknown in turn, and then the core's rows, by the core's columns."""
        matrix, size = self.matrix, self.core_rows
        steps, index = entries_of(matrix, self.rows)
        places = inverse_permutation(self.columns)[matrix.columns[index]]
        values = matrix.entries.small[index].astype(np.int64)
        # A pivot's unknown is −(the rest of its row)/pivot, and a pivot is its own inverse.
        is_pivot, signs = (places == steps) & (steps < self.count), np.ones(matrix.n, np.int64)
        signs[: self.count] = -values[is_pivot]
        steps, places, values = steps[~is_pivot], places[~is_pivot], values[~is_pivot]
        starts, sources = (
            starts_of(np.bincount(steps, minlength=matrix.n)),
            (places + size) % matrix.n,
        )
        return Recurrence.of(size, size, starts, sources, values * signs[steps])

    def _sign(self, monitor: Monitor) -> int:
        pivot_columns = np.full(self.matrix.n, -1)
        pivot_columns[self.rows[: self.count]] = self.columns[: self.count]
        pivots = self.matrix.entries.small[self.matrix.columns == pivot_columns[self.matrix.rows()]]
        sign = permutation_sign(self.rows, monitor.step) * permutation_sign(
            self.columns, monitor.step
        )
        return -sign if np.count_nonzero(pivots < 0) % 2 else sign


def _completed(first: Integers, n: int) -> Integers:
    others = np.ones(n, bool)
    others[first] = False
    return np.concatenate([first, np.flatnonzero(others)]).astype(np.int32)
