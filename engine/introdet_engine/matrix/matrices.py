"""The engine's own square matrices. They are never changed, and may lie in read-only memory."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from introdet_engine.arrays import Floats, Integers, Objects
from introdet_engine.kernels.dense.norms import line_sums
from introdet_engine.matrix.entries import Entries


@dataclass(frozen=True)
class DenseMatrix:
    """All n² entries, row by row."""

    n: int
    entries: Entries

    @classmethod
    def from_array(cls, array: Integers | Objects) -> Self:
        """From a square array of machine or Python integers."""
        if array.dtype == object:
            return cls(len(array), Entries.from_ints(array.ravel().tolist()))
        return cls(len(array), Entries.from_array(array))

    @property
    def nbytes(self) -> int:
        return self.entries.nbytes

    @property
    def small(self) -> Integers:
        """The n×n array of the entries that fit int64."""
        return self.entries.small.reshape(self.n, self.n)

    @cached_property
    def small_sums(self) -> tuple[Floats, Floats]:
        """`line_sums` of `small`, which the survey, the bound and the solver all ask for."""
        return line_sums(self.small)

    def objects(self) -> Objects:
        """The n×n array of Python integers."""
        return self.entries.objects().reshape(self.n, self.n)

    def submatrix(self, rows: Integers, columns: Integers) -> "DenseMatrix":
        if not self.entries.wide:
            return DenseMatrix.from_array(self.small[rows][:, columns])
        return DenseMatrix(len(rows), self.entries.take((rows[:, None] * self.n + columns).ravel()))

    def transposed(self) -> "DenseMatrix":
        if not self.entries.wide:
            return DenseMatrix.from_array(self.small.T)
        index = np.arange(self.n * self.n).reshape(self.n, self.n).T.ravel()
        return DenseMatrix(self.n, self.entries.take(index))

    def to_dense(self) -> "DenseMatrix":
        return self

    def to_sparse(self) -> "SparseMatrix":
        positions = np.flatnonzero(self.entries.nonzero())
        starts = np.searchsorted(positions, np.arange(self.n + 1) * self.n)
        columns = (positions % max(1, self.n)).astype(np.int32)
        return SparseMatrix(self.n, starts, columns, self.entries.take(positions))


@dataclass(frozen=True)
class SparseMatrix:
    """Compressed rows: int64 `starts`, int32 `columns` ascending in a row, and no stored zero."""

    n: int
    starts: Integers
    columns: Integers
    entries: Entries

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.columns.nbytes + self.entries.nbytes

    def rows(self) -> Integers:
        """The row of each stored entry."""
        return np.repeat(np.arange(self.n), np.diff(self.starts))

    def to_dense(self) -> DenseMatrix:
        positions = self.rows() * self.n + self.columns
        return DenseMatrix(self.n, self.entries.scatter(positions, self.n * self.n))

    def to_sparse(self) -> "SparseMatrix":
        return self


Matrix: TypeAlias = DenseMatrix | SparseMatrix
