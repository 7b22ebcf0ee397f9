"""SciPy's sparse arrays and matrices, in every format."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from introdet._inputs.arrays import whole_floats
from introdet._inputs.builder import BLOCK, EntriesBuilder
from introdet._inputs.denominators import UNWATCHED
from introdet._inputs.floats import add_floats, refuse_floats
from introdet._inputs.intake import Intake, Taken
from introdet._inputs.limits import MAX_SPARSE_DIMENSION
from introdet._inputs.listings import from_listing, is_thin, singular, sorted_matrix
from introdet._inputs.scalars import FloatRule
from introdet._inputs.subnormals import has_flushed
from introdet._inputs.triplets import Triplets, from_triplets, stepwise_array, summed_matrix
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import MatrixError
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import SparseMatrix


def from_scipy(given: Any, intake: Intake) -> Taken:
    shape = intake.checked(given.shape, MAX_SPARSE_DIMENSION)
    if given.format == "csr" and (matrix := _of_tidy_rows(given, shape, intake)):
        return intake.taken(matrix)
    rows, columns, data = coordinates(given)
    if (values := as_int64(data)) is not None:
        if intake.square and is_thin(shape, len(values)):
            return singular(shape, intake)
        return from_listing(shape, rows, columns, partial(_of_integers, values, intake), intake)
    if data.dtype.kind == "f" and not has_flushed(data):
        refuse_floats(data, rows, columns, intake.floats)
        return from_listing(shape, rows, columns, partial(_of_floats, data, intake), intake)
    listed = exact_triplets(shape, rows, columns, data, intake.floats, intake.monitor)
    return from_triplets(listed, intake)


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
    for indices, side in zip((listed.row, listed.col), given.shape, strict=True):
        if len(indices) and not 0 <= indices.min() <= indices.max() < side:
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
    shape: tuple[int, int],
    rows: Integers,
    columns: Integers,
    data: Objects,
    floats: FloatRule = "refuse",
    monitor: Monitor = UNWATCHED,
) -> Triplets:
    """Take the values one by one, and name the first that is not exact."""
    positions = zip(map(int, rows), map(int, columns), strict=True)
    return Triplets.from_items(shape, zip(positions, data, strict=True), floats, monitor)


def _of_tidy_rows(given: Any, shape: tuple[int, int], intake: Intake) -> SparseMatrix | None:
    """A copy of a CSR matrix of integers, if it is already laid out as ours are.

    SciPy's own flag for that goes stale when a caller writes to the arrays.
    """
    (n, width), data, indices = shape, given.data, given.indices
    if data.dtype.kind not in "biu" or is_thin(shape, count := len(data)) or not count:
        return None
    starts = given.indptr.astype(np.int64)
    if (len(starts), len(indices)) != (n + 1, count) or (starts[0], starts[-1]) != (0, count):
        return None
    if (starts[1:] < starts[:-1]).any() or indices.min() < 0 or indices.max() >= width:
        return None
    columns, in_order = indices.astype(np.int32), np.empty(count + 1, bool)
    np.less(columns[:-1], columns[1:], out=in_order[1:-1])
    in_order[starts] = True
    if not in_order.all() or (entries := _entries(data, intake)).nonzero_count < count:
        return None
    return SparseMatrix(n, starts, columns, entries, width=width)


def _of_floats(
    data: Objects, intake: Intake, shape: tuple[int, int], rows: Integers, columns: Integers
) -> SparseMatrix:
    """The cleared matrix of floats that the rule takes."""
    kept = np.flatnonzero(data)
    keys = rows[kept].astype(np.int64) * shape[1] + columns[kept]
    order = np.argsort(keys, kind="stable")
    if not np.diff(keys[order]).all():  # the sums of duplicates need not be floats
        listed = exact_triplets(shape, rows, columns, data, intake.floats, intake.monitor)
        return summed_matrix(listed, intake)
    rows, columns, data = (field[kept[order]] for field in (rows, columns, data))
    builder = EntriesBuilder(len(data), intake.monitor)
    cuts = np.unique(np.searchsorted(rows, rows[::BLOCK])).tolist()  # between rows
    for start, stop in pairwise([*cuts, len(data)]):
        add_floats(builder, intake.clearing, data[start:stop], rows[start:stop])
    return sorted_matrix(shape, rows, columns, builder.finish())


def _of_integers(
    values: Integers, intake: Intake, shape: tuple[int, int], rows: Integers, columns: Integers
) -> SparseMatrix:
    """The matrix of int64 values. SciPy sums the duplicates, unless that may overflow."""
    from scipy.sparse import coo_array

    indices = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
    summed = coo_array((values, indices), shape=shape).tocsr()
    if summed.nnz < len(values) and not _sums_fit(values):
        ones = np.ones(len(values), np.int8)
        return summed_matrix(Triplets(shape, rows, columns, values, ones), intake)
    summed.eliminate_zeros()
    starts = summed.indptr.astype(np.int64, copy=False)
    columns = summed.indices.astype(np.int32, copy=False)
    return SparseMatrix(shape[0], starts, columns, _entries(summed.data, intake), width=shape[1])


def _entries(integers: Integers, intake: Intake) -> Entries:
    builder = EntriesBuilder(len(integers), intake.monitor)
    for start in range(0, len(integers), BLOCK):
        builder.add_array(integers[start : start + BLOCK])
    return builder.finish()


def _sums_fit(values: Integers) -> bool:
    """Whether no sum of some of the values can overflow int64."""
    return max(-int(values.min(initial=0)), int(values.max(initial=0))) * len(values) < 2**63
