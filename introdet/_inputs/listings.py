"""Sparse matrices as lists of entries: their compressed rows, and what a huge thin one becomes."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from introdet._inputs.intake import Intake, Taken
from introdet_engine.arrays import Integers
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import SparseMatrix

_CHEAP_DIMENSION = 2**20

Assemble: TypeAlias = Callable[[tuple[int, int], Integers, Integers], SparseMatrix]
"""Makes a matrix of a shape, with the values of some listing at the given rows and columns."""


def from_listing(
    shape: tuple[int, int], rows: Integers, columns: Integers, assemble: Assemble, intake: Intake
) -> Taken:
    """Take a listing, without the empty lines if it is huge and thin; see `Taken`."""
    if not is_thin(shape, len(rows)):
        return intake.taken(assemble(shape, rows, columns))
    kept_rows, rows = np.unique(rows.astype(np.int64), return_inverse=True)
    intake.monitor.step()
    kept_columns, columns = np.unique(columns.astype(np.int64), return_inverse=True)
    matrix = assemble((len(kept_rows), len(kept_columns)), rows, columns)
    if intake.square:  # its scales still tell whether the determinant is an int
        return singular(shape, intake)
    return Taken(matrix, intake.clearing.scales, shape, kept_rows, kept_columns)


def is_thin(shape: tuple[int, int], count: int) -> bool:
    """Whether a matrix is huge, and so many entries are too few to fill all of its lines."""
    return max(shape) > max(count, _CHEAP_DIMENSION)


def singular(shape: tuple[int, int], intake: Intake) -> Taken:
    """The 1×1 zero, in place of a square with an empty row."""
    zero = SparseMatrix(1, np.zeros(2, np.int64), np.zeros(0, np.int32), Entries.from_ints([]))
    return Taken(zero, intake.clearing.scales, shape)


def sorted_matrix(
    shape: tuple[int, int], rows: Integers, columns: Integers, entries: Entries
) -> SparseMatrix:
    """The matrix of nonzero entries that are listed row by row, with no place twice."""
    n, width = shape
    starts = np.searchsorted(rows, np.arange(n + 1)).astype(np.int64)
    return SparseMatrix(n, starts, columns.astype(np.int32), entries, width=width)
