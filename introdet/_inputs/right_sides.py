"""The B of A·X = B: a vector or a block of integers or rationals, in any form that A may have."""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpz

from introdet._inputs.cost import is_quick
from introdet._inputs.denominators import UNWATCHED, RowScales
from introdet._inputs.dispatch import is_scipy_sparse, take_in
from introdet._inputs.intake import Taken
from introdet._inputs.limits import MAX_DENSE_DIMENSION, checked_shape
from introdet._inputs.pairing import paired_rows
from introdet._inputs.rings import refuse_finite_ring
from introdet._inputs.rows import is_sequence
from introdet._inputs.scalars import FloatRule, is_instance
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import SINGULAR, MatrixError, NoSolution, SingularMatrix

# So many entries of an array become Python integers in a few milliseconds, and so many others.
_QUICK_INTEGERS, _QUICK_OTHERS = 400 * 400, 5000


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
    return is_few and is_quick(_as_block(given)[0], floats)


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
        block, is_vector = _as_block(given)
        sides = take_in(block, floats, monitor, square=False)
        if sides.shape[0] != taken.shape[0]:
            raise MatrixError(f"it has {sides.shape[0]} rows, and A has {taken.shape[0]}")
        checked_shape((taken.matrix.n, sides.shape[1]), MAX_DENSE_DIMENSION, square=False)
        order = paired_rows(taken.labels, sides.labels)
    except MatrixError as error:
        raise MatrixError(f"B: {error}") from None
    values = sides.matrix.to_dense().objects()
    denominator = _to_common_denominator(values, sides.scales, monitor)
    if order is not None:
        values = values[order]
    if taken.rows is not None or sides.rows is not None:
        values = _on_kept_rows(values, sides, taken)
    for row in taken.scales.scaled_rows():
        monitor.step()
        values[row] *= taken.scales[row]
    return RightSides(np.ascontiguousarray(values.T), denominator, is_vector)


def _as_block(given: Any) -> tuple[object, bool]:
    """B as a matrix, with no entry changed, and whether it was a vector."""
    refuse_finite_ring(given)
    if is_sequence(given):
        if len(given) and _is_row(given[0]):
            return given, False
        return [[entry] for entry in given], True
    if isinstance(given, str | bytes) or getattr(given, "ndim", None) == 0:
        raise MatrixError(f"an object of type {type(given).__name__} is not a vector or a block")
    if len(getattr(given, "shape", ())) != 1:
        return given, False
    if is_instance(given, "pandas", "Series"):
        return given.to_frame(), True
    if is_scipy_sparse(given):
        return given.tocoo().reshape((given.shape[0], 1)), True
    if isinstance(given, np.ndarray) and given.dtype != object:
        return given[:, None], True
    return _as_block(given.tolist() if hasattr(given, "tolist") else list(given))


def _is_row(item: object) -> bool:
    return is_sequence(item) or getattr(item, "ndim", 0) > 0


def _to_common_denominator(values: Objects, scales: RowScales, monitor: Monitor) -> int:
    """Bring the rows values[i]/scales[i] to their least common denominator, and return it."""
    if scales.are_ones:
        return 1
    common = fmpz(1)
    for scale in {scales[row] for row in scales.scaled_rows()}:
        monitor.step()
        common = common.lcm(scale)
    for row in range(len(values)):
        monitor.step()
        values[row] *= int(common // scales[row])
    return int(common)


def _on_kept_rows(values: Objects, sides: Taken, taken: Taken) -> Objects:
    """B on the rows that A's matrix has, where either was cut down to its occupied lines."""
    ours, theirs = _kept(taken.rows, taken.matrix.n), _kept(sides.rows, len(values))
    shared = np.isin(theirs, ours)
    if np.count_nonzero(values[~shared]):
        raise NoSolution("the system has no solution: B is not zero on a row where A is")
    placed = np.zeros((len(ours), sides.shape[1]), object)
    rows, columns = np.searchsorted(ours, theirs[shared]), _kept(sides.columns, values.shape[1])
    placed[np.ix_(rows, columns)] = values[shared]
    return placed


def _kept(lines: Integers | None, count: int) -> Integers:
    return np.arange(count) if lines is None else lines
