"""The engine's own matrices. They are never changed, and may lie in read-only memory.

A matrix has `n` rows of `width` entries, and is square unless it is given a width.
"""

from dataclasses import dataclass, field
from typing import Self, TypeAlias

import numpy as np

from introdet_engine.arrays import Floats, Integers, Objects
from introdet_engine.caching import cached
from introdet_engine.kernels.dense.norms import line_sums
from introdet_engine.matrix.entries import Entries


@dataclass(frozen=True)
class _Shaped:
    n: int
    width: int = field(default=-1, kw_only=True)

    def __post_init__(self) -> None:
        if self.width < 0:
            object.__setattr__(self, "width", self.n)

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, self.width


@dataclass(frozen=True)
class DenseMatrix(_Shaped):
    """All the entries, row by row."""

    entries: Entries

    @classmethod
    def from_array(cls, array: Integers | Objects) -> Self:
        """Copy a two-dimensional array of machine or Python integers."""
        n, width = len(array), array.shape[-1]
        if array.dtype == object:
            return cls(n, Entries.from_ints(array.ravel().tolist()), width=width)
        return cls(n, Entries.from_array(array), width=width)

    @property
    def nbytes(self) -> int:
        return self.entries.nbytes

    @property
    def small(self) -> Integers:
        """The array of the entries that fit int64."""
        return self.entries.small.reshape(self.shape)

    @cached
    def small_sums(self) -> tuple[Floats, Floats]:
        """`line_sums` of `small`, which the survey, the bound and the solver all ask for."""
        return line_sums(self.small)

    def objects(self) -> Objects:
        """The array of Python integers."""
        return self.entries.objects().reshape(self.shape)

    def submatrix(self, rows: Integers, columns: Integers) -> "DenseMatrix":
        if not self.entries.wide:
            return DenseMatrix.from_array(self.small[rows][:, columns])
        index = (rows.astype(np.int64)[:, None] * self.width + columns).ravel()
        return DenseMatrix(len(rows), self.entries.take(index), width=len(columns))

    def transposed(self) -> "DenseMatrix":
        if not self.entries.wide:
            return DenseMatrix.from_array(self.small.T)
        index = np.arange(self.n * self.width).reshape(self.shape).T.ravel()
        return DenseMatrix(self.width, self.entries.take(index), width=self.n)

    def to_dense(self) -> "DenseMatrix":
        return self

    def to_sparse(self) -> "SparseMatrix":
        positions = np.flatnonzero(self.entries.nonzero())
        starts = np.searchsorted(positions, np.arange(self.n + 1) * self.width)
        columns = (positions % max(1, self.width)).astype(np.int32)
        return SparseMatrix(self.n, starts, columns, self.entries.take(positions), width=self.width)


@dataclass(frozen=True)
class SparseMatrix(_Shaped):
    """Compressed rows: int64 `starts`, int32 `columns` ascending in a row, and no stored zero."""

    starts: Integers
    columns: Integers
    entries: Entries

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.columns.nbytes + self.entries.nbytes

    def rows(self) -> Integers:
        """The row of each stored entry."""
        return np.repeat(np.arange(self.n), np.diff(self.starts))

    def submatrix(self, rows: Integers, columns: Integers) -> "SparseMatrix":
        """The rows may come in any order, but the columns must ascend."""
        places = np.full(self.width, -1, np.int32)
        places[columns] = np.arange(len(columns))
        lengths = np.diff(self.starts)[rows]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        index = np.arange(starts[-1]) + np.repeat(self.starts[rows] - starts[:-1], lengths)
        renumbered = places[self.columns[index]]
        kept = np.flatnonzero(renumbered >= 0)
        starts, entries = np.searchsorted(kept, starts), self.entries.take(index[kept])
        return SparseMatrix(len(rows), starts, renumbered[kept], entries, width=len(columns))

    def transposed(self) -> "SparseMatrix":
        from introdet_engine.kernels.graphs.graph import stable_order  # a first call can do without

        order = stable_order(self.columns)
        starts = np.concatenate([[0], np.cumsum(np.bincount(self.columns, minlength=self.width))])
        columns, entries = self.rows()[order].astype(np.int32), self.entries.take(order)
        return SparseMatrix(self.width, starts, columns, entries, width=self.n)

    def to_dense(self) -> DenseMatrix:
        positions = self.rows() * self.width + self.columns
        entries = self.entries.scatter(positions, self.n * self.width)
        return DenseMatrix(self.n, entries, width=self.width)

    def to_sparse(self) -> "SparseMatrix":
        return self


Matrix: TypeAlias = DenseMatrix | SparseMatrix
