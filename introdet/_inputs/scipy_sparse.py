"""SciPy's sparse arrays and matrices, in every format."""

from itertools import pairwise
from typing import Any

import numpy as np

from introdet._inputs.arrays import whole_floats
from introdet._inputs.builder import BLOCK, EntriesBuilder
from introdet._inputs.denominators import RowScales
from introdet._inputs.floats import add_floats, refuse_floats
from introdet._inputs.limits import MAX_SPARSE_DIMENSION, dimension
from introdet._inputs.scalars import FloatRule
from introdet._inputs.subnormals import has_flushed
from introdet._inputs.triplets import Triplets, from_triplets, stand_in, stepwise_array
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import MatrixError
from introdet_engine.matrix.matrices import SparseMatrix


def from_scipy(given: Any, floats: FloatRule) -> tuple[SparseMatrix, RowScales]:
    n = dimension(given.shape, MAX_SPARSE_DIMENSION)
    rows, columns, data = coordinates(given)
    values = as_int64(data)
    if values is None:
        if data.dtype.kind == "f" and not has_flushed(data):
            refuse_floats(data, rows, columns, floats)
            if found := _from_floats(n, rows, columns, data):
                return found
        return from_triplets(exact_triplets(n, rows, columns, data, floats))
    if matrix := stand_in(n, len(values)) or _compressed(n, rows, columns, values):
        return matrix, RowScales()
    return from_triplets(Triplets(n, rows, columns, values, np.ones(len(values), np.int8)))


def coordinates(given: Any) -> tuple[Integers, Integers, Objects]:
    """The rows, columns and values as stored, with no duplicate summed in the values' type."""
    # SciPy converts the formats made of Python objects in one long hold of the GIL.
    if given.format == "dok":
        keys = list(given.keys())
        rows, columns = (stepwise_array((key[axis] for key in keys), np.int64) for axis in (0, 1))
        return rows, columns, stepwise_array(given.values(), given.dtype)
    if given.format == "lil":
        lengths = stepwise_array(map(len, given.rows), np.int64)
        return (
            np.repeat(np.arange(len(lengths)), lengths),
            stepwise_array((column for row in given.rows for column in row), np.int64),
            stepwise_array((value for row in given.data for value in row), given.dtype),
        )
    try:
        if given.format in ("csr", "csc", "bsr") and (np.diff(given.indptr) < 0).any():
            raise ValueError("its index pointers descend")
        listed = given.tocoo(copy=False)
    except ValueError as error:
        raise MatrixError(f"the sparse matrix is damaged: {error}") from None
    for indices in (listed.row, listed.col):
        if len(indices) and not 0 <= indices.min() <= indices.max() < given.shape[0]:
            raise MatrixError("the sparse matrix is damaged: an index is out of range")
    return listed.row, listed.col, listed.data


def as_int64(data: Objects) -> Integers | None:
    """The values as int64, if that type holds each of them exactly."""
    if data.dtype.kind == "f":
        return whole_floats(data)
    if data.dtype.kind in "bi" or (data.dtype.kind == "u" and int(data.max(initial=0)) < 2**63):
        return data.astype(np.int64, copy=False)
    return None


def exact_triplets(
    n: int, rows: Integers, columns: Integers, data: Objects, floats: FloatRule = "refuse"
) -> Triplets:
    """Takes the values one by one, and names the first that is not exact."""
    positions = zip(map(int, rows), map(int, columns), strict=True)
    return Triplets.from_items(n, zip(positions, data, strict=True), floats)


def _from_floats(
    n: int, rows: Integers, columns: Integers, data: Objects
) -> tuple[SparseMatrix, RowScales] | None:
    """None if there are duplicates, whose sums need not be floats."""
    kept = np.flatnonzero(data)
    keys = rows[kept].astype(np.int64) * n + columns[kept]
    order = np.argsort(keys, kind="stable")
    if not np.diff(keys[order]).all():
        return None
    rows, columns, data = (field[kept[order]] for field in (rows, columns, data))
    builder, scales = EntriesBuilder(len(data)), RowScales()
    cuts = np.unique(np.searchsorted(rows, rows[::BLOCK])).tolist()  # between rows
    for start, stop in pairwise([*cuts, len(data)]):
        add_floats(builder, scales, data[start:stop], rows[start:stop])
    if matrix := stand_in(n, len(data)):
        return matrix, scales
    starts = np.searchsorted(rows, np.arange(n + 1)).astype(np.int64)
    return SparseMatrix(n, starts, columns.astype(np.int32), builder.finish()), scales


def _sums_fit(values: Integers) -> bool:
    """Whether no sum of some of the values can overflow int64."""
    return max(-int(values.min(initial=0)), int(values.max(initial=0))) * len(values) < 2**63


def _compressed(n: int, rows: Integers, columns: Integers, values: Integers) -> SparseMatrix | None:
    """None if summing the duplicates may have overflowed."""
    from scipy.sparse import coo_array

    indices = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
    summed = coo_array((values, indices), shape=(n, n)).tocsr()
    if summed.nnz < len(values) and not _sums_fit(values):
        return None
    summed.eliminate_zeros()
    builder = EntriesBuilder(summed.nnz)
    for start in range(0, summed.nnz, BLOCK):
        builder.add_array(summed.data[start : start + BLOCK])
    starts = summed.indptr.astype(np.int64, copy=False)
    return SparseMatrix(n, starts, summed.indices.astype(np.int32, copy=False), builder.finish())
