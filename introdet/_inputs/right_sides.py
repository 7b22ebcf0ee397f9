"""The B of A·X = B: a vector or a block of integers or rationals, in any form that A may have."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpz

from introdet._aside import check_cancelled
from introdet._inputs.denominators import RowScales
from introdet._inputs.dispatch import is_scipy_sparse
from introdet._inputs.libraries import indexed_shape
from introdet._inputs.ratios import split_row
from introdet._inputs.rings import refuse_finite_ring, refuse_other_domain
from introdet._inputs.rows import array_items, is_sequence
from introdet._inputs.scalars import BadEntry, FloatRule, is_instance, ratio
from introdet._inputs.triplets import Triplets
from introdet_engine.arrays import Objects
from introdet_engine.errors import MatrixError

_QUICK_ENTRIES = 5000  # about what can be taken in within 10 ms


@dataclass(frozen=True)
class RightSides:
    """B, with each row multiplied as that of A was, is the transpose of vectors/denominator."""

    vectors: Objects
    denominator: int
    is_vector: bool


def is_quick_side(given: object) -> bool:
    if type(given) is np.ndarray:
        return given.size <= _QUICK_ENTRIES and given.dtype.kind in "biu"
    if type(given) not in (list, tuple) or not isinstance(given, Sequence):
        return False
    rows = [row if type(row) in (list, tuple) else [row] for row in given[: _QUICK_ENTRIES + 1]]
    return sum(map(len, rows)) <= _QUICK_ENTRIES and all(
        type(entry) is int for row in rows for entry in row
    )


def take_sides(given: object, n: int, scales: RowScales, floats: FloatRule) -> RightSides:
    try:
        items = _items(given, floats)
        if len(items) != n:
            raise MatrixError(f"it has {len(items)} rows, and A has {n}")
        is_vector = not any(map(_is_row, items[:1])) and getattr(given, "ndim", 1) == 1
        rows = [_row(item, index, is_vector, floats) for index, item in enumerate(items)]
        if len(widths := sorted({len(numerators) for numerators, _ in rows})) > 1:
            raise MatrixError(f"some rows have {widths[0]} entries, and others {widths[-1]}")
    except MatrixError as error:
        raise MatrixError(f"B: {error}") from None
    common = fmpz(1)
    for denominator in {denominator for _, denominators in rows for denominator in denominators}:
        check_cancelled()
        common = common.lcm(denominator)
    vectors = np.empty((sum(widths), n), object)
    for i, (numerators, denominators) in enumerate(rows):
        check_cancelled()
        scale = int(common * scales[i])
        vectors[:, i] = [p * (scale // q) for p, q in zip(numerators, denominators, strict=True)]
    return RightSides(vectors, int(common), is_vector)


def _row(item: Any, index: int, is_vector: bool, floats: FloatRule) -> tuple[list[int], list[int]]:
    if not index % 1024:
        check_cancelled()
    if not is_vector and not _is_row(item):
        raise MatrixError(f"row {index} (counting from 0) is not a sequence, but row 0 is")
    return split_row([item] if is_vector else _items(item, floats), index, floats)


def _is_row(item: object) -> bool:
    return is_sequence(item) or getattr(item, "ndim", 0) > 0


def _items(given: Any, floats: FloatRule) -> Sequence[Any]:
    """The entries of a vector, or the rows of a block, with no entry changed."""
    refuse_finite_ring(given)
    if is_sequence(given):
        return given  # type: ignore[no-any-return]
    if isinstance(given, np.ndarray) and given.ndim:
        array = np.asarray(given) if isinstance(given, np.matrix) else given
        return array_items(array) if array.ndim == 1 else list(array)
    if is_scipy_sparse(given):
        listing = given.tocoo()
        return _summed(listing.shape, listing.coords, array_items(listing.data), floats)
    if isinstance(given, Triplets):
        values = map(Fraction, map(int, given.numerators), map(int, given.denominators))
        return _summed(given.shape, (given.rows, given.columns), values, floats)
    if is_instance(given, "sympy.polys.matrices", "DomainMatrix"):
        refuse_other_domain(given.domain)
        return _items(given.to_Matrix(), floats)
    if is_instance(given, "pandas", "DataFrame"):
        columns = [column.array for _, column in given.items()]
        return [[column[i] for column in columns] for i in range(len(given))]
    if is_instance(given, "pandas", "Series"):
        return list(given.array)
    if hasattr(given, "tolist") and is_sequence(listed := given.tolist()):
        return listed  # type: ignore[no-any-return]
    if len(shape := indexed_shape(given) or ()) == 2:
        return [[given[i, j] for j in range(shape[1])] for i in range(shape[0])]
    raise MatrixError(f"an object of type {type(given).__name__} is not a vector or a block")


def _summed(
    shape: tuple[int, ...], coordinates: Iterable[Any], values: Iterable[Any], floats: FloatRule
) -> Sequence[Any]:
    """SciPy would add repeated entries in their own type, which may overflow or round."""
    block = np.zeros(shape, object)
    for *place, value in zip(*coordinates, values, strict=True):
        try:
            block[tuple(place)] += Fraction(*ratio(value, floats))
        except BadEntry as problem:
            raise problem.at(*[*place, 0][:2]) from None
    return block.tolist()  # type: ignore[no-any-return]
