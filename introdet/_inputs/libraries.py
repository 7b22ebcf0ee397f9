"""The matrix types of SymPy and pandas, and any other that has a size and entries at [i, j]."""

from collections.abc import Iterable, Iterator
from itertools import product
from numbers import Integral
from operator import attrgetter, index
from typing import Any

import numpy as np

from introdet._inputs.arrays import from_array
from introdet._inputs.builder import BLOCK
from introdet._inputs.intake import Intake, Taken
from introdet._inputs.limits import MAX_DENSE_DIMENSION, MAX_SPARSE_DIMENSION
from introdet._inputs.rings import refuse_other_domain
from introdet._inputs.rows import array_items, from_rows
from introdet._inputs.scalars import is_instance
from introdet._inputs.triplets import Triplets, from_triplets

# SymPy stores even its dense matrices as dictionaries, so only the entries can tell the two apart.
_DENSE_FROM = 0.1


def from_sympy(given: Any, intake: Intake) -> Taken:
    shape = intake.checked(given.shape, MAX_SPARSE_DIMENSION)
    # `todok` would make a SymPy expression of each plain number that the matrix holds.
    held = getattr(given, "_rep", None)
    plain = held is not None and (held.domain.is_ZZ or held.domain.is_QQ)
    entries = held.to_dok() if held is not None and plain else given.todok()
    return _from_dictionary(shape, entries, is_instance(given, "sympy", "SparseMatrix"), intake)


def from_domain_matrix(given: Any, intake: Intake) -> Taken:
    shape = intake.checked(given.shape, MAX_SPARSE_DIMENSION)
    if given.domain.is_ZZ or given.domain.is_QQ:
        return _from_dictionary(shape, given.to_dok(), False, intake)
    refuse_other_domain(given.domain)
    return from_sympy(given.to_Matrix(), intake)


def indexed_shape(given: Any) -> tuple[int, ...] | None:
    """The shape of an object that is best read entry by entry.

    That is so for any that counts its rows and columns, as its `__array__` may round the entries.
    """
    if not hasattr(given, "__getitem__"):
        return None
    for names in ("nrows", "ncols"), ("rows", "cols"):
        if all(hasattr(given, name) for name in names):
            sides = [side() if callable(side) else side for side in attrgetter(*names)(given)]
            if all(isinstance(side, Integral) for side in sides):
                return tuple(map(int, sides))
    shape = getattr(given, "shape", None)
    if isinstance(shape, Iterable) and not hasattr(given, "__array__"):
        return tuple(map(int, shape))
    return None


def from_indexed(given: Any, shape: tuple[int, ...], intake: Intake) -> Taken:
    n, width = intake.checked(shape, MAX_DENSE_DIMENSION)
    rows = (map(given.__getitem__, product([i], range(width))) for i in range(n))
    if is_instance(given, "flint", "fmpz_mat"):  # the quickest way from its entries to Python's
        rows = (map(index, row) for row in rows)
    return from_rows((n, width), map(list, rows), intake)


def from_frame(frame: Any, intake: Intake) -> Taken:
    shape = intake.checked(frame.shape, MAX_DENSE_DIMENSION)
    kinds = set(frame.dtypes)
    if len(kinds) == 1 and isinstance(kinds.pop(), np.dtype):
        taken = from_array(frame.to_numpy(), intake)
    else:
        taken = from_rows(shape, _frame_rows(frame), intake)
    return taken._replace(labels=frame.index)


def _from_dictionary(
    shape: tuple[int, int], entries: dict[Any, Any], sparse: bool, intake: Intake
) -> Taken:
    n, width = shape
    if sparse or len(entries) < _DENSE_FROM * n * width:
        listed = Triplets.from_items(shape, entries.items(), intake.floats, intake.monitor)
        return from_triplets(listed, intake)
    rows = ([entries.get((i, j), 0) for j in range(width)] for i in range(n))
    return from_rows(shape, rows, intake)


def _frame_rows(frame: Any) -> Iterator[tuple[Any, ...]]:
    """The rows, read column by column, since pandas would bring unlike columns to one type."""
    columns = [_column_array(column) for _, column in frame.items()]
    height = max(1, BLOCK // max(1, len(columns)))
    for top in range(0, len(frame), height):
        yield from zip(
            *[array_items(column[top : top + height]) for column in columns], strict=True
        )


def _column_array(column: Any) -> Any:
    if isinstance(column.dtype, np.dtype) or not column.hasnans:
        return column.to_numpy()
    return column.to_numpy(dtype=object)
