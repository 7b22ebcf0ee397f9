"""The B of A·X = B: a vector or a block of integers or rationals, in any form that A may have."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz

from introdet._inputs.builder import BLOCK
from introdet._inputs.cost import is_quick
from introdet._inputs.denominators import UNWATCHED, RowScales
from introdet._inputs.dispatch import is_scipy_sparse, take_in
from introdet._inputs.intake import Taken
from introdet._inputs.libraries import indexed_shape
from introdet._inputs.limits import MAX_DENSE_DIMENSION, checked_shape
from introdet._inputs.pairing import paired_rows
from introdet._inputs.rings import refuse_finite_ring
from introdet._inputs.rows import array_items, is_sequence
from introdet._inputs.scalars import BadEntry, FloatRule, is_instance, ratio
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import SINGULAR, MatrixError, NoSolution, SingularMatrix
from introdet_engine.matrix.matrices import DenseMatrix

# So many entries of an array become Python integers in a few milliseconds, and so many others.
_QUICK_INTEGERS, _QUICK_OTHERS = 400 * 400, 5000
_PRODUCTS_AT_ONCE = 256


class RightSides(NamedTuple):
    """B is the transpose of vectors/denominator, with its rows treated as those of A were.

    So each vector has one Python integer for each row of the `matrix` that A became.
    """

    vectors: Objects
    denominator: int
    is_vector: bool


def is_quick_side(given: Any, floats: FloatRule = "refuse") -> bool:
    """Whether `take_sides` takes under about 10 ms."""
    if type(given) is np.ndarray and given.ndim:
        is_few = given.size <= (_QUICK_INTEGERS if given.dtype.kind in "biu" else _QUICK_OTHERS)
    else:
        is_few = type(given) in (list, tuple) and len(given) <= _QUICK_OTHERS
        is_few = is_few and not any(map(_is_foreign_row, given))
    return is_few and is_quick(_as_block(given, floats)[0], floats)


def take_sides(
    given: object, taken: Taken, floats: FloatRule = "refuse", monitor: Monitor = UNWATCHED
) -> RightSides:
    """Copy the B of A·X = B, for the A that was `taken`.

    Raises `NoSolution` if B is not zero on one of the empty rows that were cut out of A, and
    `SingularMatrix` if A was taken as a square and has such rows.
    """
    if taken.rows is None and taken.matrix.shape != taken.shape:
        raise SingularMatrix(SINGULAR)
    try:
        block, is_vector = _as_block(given, floats)
        sides = take_in(block, floats, monitor, square=False)
        if sides.shape[0] != taken.shape[0]:
            raise MatrixError(f"it has {sides.shape[0]} rows, and A has {taken.shape[0]}")
        checked_shape((taken.matrix.n, sides.shape[1]), MAX_DENSE_DIMENSION, square=False)
        order = paired_rows(taken.labels, sides.labels)
    except MatrixError as error:
        raise MatrixError(f"B: {error}") from None
    vectors = _columns(sides.matrix.to_dense(), monitor)
    denominator = 1 if sides.is_whole else _to_common_denominator(vectors, sides.scales, monitor)
    if order is not None:
        vectors = vectors.take(order, axis=1)
    if taken.rows is not None or sides.rows is not None:
        vectors = _on_kept_rows(vectors, sides, taken)
    if not taken.is_whole:
        _multiply(vectors, taken.scales.__getitem__, monitor)
    return RightSides(vectors, denominator, is_vector)


def _as_block(given: Any, floats: FloatRule) -> tuple[object, bool]:
    """B as a matrix, with no entry changed, and whether it was a vector."""
    refuse_finite_ring(given)
    if is_sequence(given):
        if len(given) and _is_row(given[0]):
            return _of_rows(given, floats), False
        return [[entry] for entry in given], True
    if isinstance(given, str | bytes) or getattr(given, "ndim", None) == 0:
        raise MatrixError(f"an object of type {type(given).__name__} is not a vector or a block")
    if not isinstance(given, np.ndarray) and _has_only_a_list(given):
        return _as_block(given.tolist(), floats)
    if len(getattr(given, "shape", ())) != 1:
        return given, False
    if is_instance(given, "pandas", "Series"):
        return given.to_frame(), True
    if is_scipy_sparse(given):
        return given.tocoo().reshape((given.shape[0], 1)), True
    if isinstance(given, np.ndarray) and given.dtype != object:
        return given[:, None], True
    return _as_block(given.tolist() if hasattr(given, "tolist") else list(given), floats)


def _has_only_a_list(given: Any) -> bool:
    """Whether `tolist` is the way to its entries. The `__array__` of a tensor may refuse."""
    is_series = is_instance(given, "pandas", "Series")
    return hasattr(given, "tolist") and not is_series and indexed_shape(given) is None


def _of_rows(rows: Any, floats: FloatRule) -> object:
    """A list of rows as a matrix. Sparse vectors of one type and length stay sparse."""
    if not any(map(_is_foreign_row, rows)):
        return rows
    kinds = {(row.shape, row.dtype) if is_scipy_sparse(row) else None for row in rows}
    if len(kinds) == 1 and None not in kinds and rows[0].ndim == 1:
        from scipy.sparse import vstack

        return vstack([row.tocoo().reshape((1, row.shape[0])) for row in rows], format="coo")
    longest = max((row.shape[0] for row in rows if is_scipy_sparse(row)), default=0)
    checked_shape((len(rows), longest), MAX_DENSE_DIMENSION, square=False)
    return [_listed(row, i, floats) if _is_foreign_row(row) else row for i, row in enumerate(rows)]


def _is_foreign_row(row: Any) -> bool:
    """Whether it is a vector that A could not have as a row: a sparse one, or a tensor."""
    if type(row) in (list, int) or isinstance(row, np.ndarray) or getattr(row, "ndim", 0) != 1:
        return False
    return is_scipy_sparse(row) or _has_only_a_list(row)


def _listed(row: Any, index: int, floats: FloatRule) -> Any:
    """The entries of such a row. SciPy would sum duplicates in a type that may overflow."""
    if not is_scipy_sparse(row):
        return row.tolist()
    listing = row.tocoo()
    entries: list[int | Fraction] = [0] * row.shape[0]
    for column, value in zip(listing.coords[0].tolist(), array_items(listing.data), strict=True):
        try:
            entries[column] += Fraction(*ratio(value, floats))
        except BadEntry as problem:
            raise problem.at(index, column) from None
    return entries


def _is_row(item: object) -> bool:
    return is_sequence(item) or getattr(item, "ndim", 0) > 0


def _columns(matrix: DenseMatrix, monitor: Monitor) -> Objects:
    """The transpose in Python's integers, which are made a block at a time."""
    vectors, small = np.empty((matrix.width, matrix.n), object), matrix.small.T
    height = max(1, BLOCK // max(1, matrix.n))
    for top in range(0, matrix.width, height):
        monitor.step()
        vectors[top : top + height] = small[top : top + height]
    for group in matrix.entries.wide:
        monitor.step()
        rows, columns = np.divmod(group.positions, matrix.width)
        vectors[columns, rows] = np.fromiter(group.values(), object, len(rows))
    return vectors


def _to_common_denominator(vectors: Objects, scales: RowScales, monitor: Monitor) -> int:
    """Bring entries over scales[row] to their least common denominator, and return that."""
    common = fmpz(1)
    for scale in {scales[row] for row in range(vectors.shape[1])}:
        monitor.step()
        common = common.lcm(scale)
    _multiply(vectors, lambda row: int(common // scales[row]), monitor)
    return int(common)


def _multiply(vectors: Objects, factor_of: Callable[[int], int], monitor: Monitor) -> None:
    """Multiply each row of B by its factor, in blocks, as a factor may be very wide."""
    count, n = vectors.shape
    height = max(1, _PRODUCTS_AT_ONCE // max(1, count))
    for top in range(0, n, height):
        monitor.step()
        factors = list(map(factor_of, range(top, min(n, top + height))))
        vectors[:, top : top + height] *= np.array(factors, object)


def _on_kept_rows(vectors: Objects, sides: Taken, taken: Taken) -> Objects:
    """B on the rows that A's matrix has, where either was cut down to its occupied lines."""
    ours, theirs = _kept(taken.rows, taken.matrix.n), _kept(sides.rows, sides.matrix.n)
    shared = np.isin(theirs, ours)
    if np.count_nonzero(vectors[:, ~shared]):
        raise NoSolution("the system has no solution: B is not zero on a row where A is")
    placed = np.zeros((sides.shape[1], len(ours)), object)
    columns, rows = _kept(sides.columns, len(vectors)), np.searchsorted(ours, theirs[shared])
    placed[np.ix_(columns, rows)] = vectors[:, shared]
    return placed


def _kept(lines: Integers | None, count: int) -> Integers:
    return np.arange(count) if lines is None else lines
