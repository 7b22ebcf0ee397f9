"""The dense core that substitution along entries of ±1 leaves of a sparse matrix.

Ordered, the pivots form a triangular block T of [[T, B], [C, E]], with an inverse in integers. So
the core E − C·T⁻¹·B has the same invariant factors, and up to a known sign the same determinant.
Of an unweighted mesh it is one cross-section, as in the transfer matrix method.

A row of T⁻¹·B is one integer, with a field of bits for each column. The same substitution in
absolute values bounds every entry, exactly, and so gives the width of the fields.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.kernels.graphs.graph import permutation_sign
from introdet_engine.kernels.graphs.zero_forcing import forcing_order, substitute
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix, SparseMatrix

WIDEST_ENTRY_BITS = 62  # so that a sign can change in int64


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
        by_column = np.argsort(matrix.columns, kind="stable")
        column_starts = np.searchsorted(matrix.columns[by_column], np.arange(n + 1))
        pivots, bits = forcing_order(
            matrix.starts, matrix.columns, sizes, column_starts, by_column, row_of, monitor.step
        )
        pivots = pivots[: n - 1]  # a core has a row at least
        rows, columns = (_completed(lines[pivots], n) for lines in (row_of, matrix.columns))
        last_uses = np.zeros(n, np.int64)
        np.maximum.at(last_uses, matrix.columns, np.argsort(rows)[row_of])
        return cls(matrix, rows, columns, len(pivots), bits + matrix.entries.bits, last_uses)

    @property
    def core_rows(self) -> int:
        return self.matrix.n - self.count

    @property
    def most_held(self) -> int:
        """How many rows of T⁻¹·B the substitution holds at once."""
        dropped = np.bincount(self.last_uses[self.columns[: self.count]], minlength=self.matrix.n)
        return self.core_rows + int(np.cumsum(1 - dropped[: self.count]).max(initial=0))

    def core(self, monitor: Monitor) -> DenseMatrix:
        """With exactly the matrix's determinant."""
        size = self.core_rows
        largest = max(self._substituted([1] * size, True, monitor))
        width = largest.bit_length() // 8 + 1  # bytes, with room for a sign
        half, fields = 1 << 8 * width - 1, range(0, size * width, width)
        offset = int.from_bytes(half.to_bytes(width, "little") * size, "little")
        units = [fmpz(1) << 8 * place for place in fields]
        entries: list[int] = []
        for packed in self._substituted(units, False, monitor):
            raw = (int(packed) + offset).to_bytes(size * width, "little")
            entries += [int.from_bytes(raw[i : i + width], "little") - half for i in fields]
            monitor.step()
        if self._sign(monitor) < 0:
            entries[:size] = [-entry for entry in entries[:size]]
        return DenseMatrix(size, Entries.from_ints(entries))

    def _substituted(self, free: Sequence[object], absolute: bool, monitor: Monitor) -> list[Any]:
        """The core's rows times `free`; in absolute values, a bound on that."""
        matrix, known = self.matrix, np.empty(self.matrix.n, object)
        known[self.columns[self.count :]] = free
        return substitute(
            matrix.starts,
            matrix.columns,
            matrix.entries.small.astype(np.int64),
            self.rows,
            self.columns[: self.count],
            self.last_uses,
            known.tolist(),
            absolute,
            lambda done: monitor.step(done, "structure"),
        )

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
