"""Whether taking a matrix in is brief enough to do on an event loop."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet._inputs.builder import BLOCK
from introdet._inputs.dispatch import is_scipy_sparse
from introdet._inputs.scalars import FloatRule
from introdet_engine.kernels.machine_integers import unbox
from introdet_engine.kernels.small.direct import plain_entries
from introdet_engine.matrix.entries import narrowest_type

# About what can be taken in within 10 ms.
_PLAIN_INTEGERS = 2000 * 2000  # in an array that is contiguous
_FRESH_BYTES = 2**23  # new pages cost more than the copying, by far on some virtual machines
_ARRAY_ENTRIES = 700 * 700
_LISTED_ENTRIES = 400 * 400
_LISTED_ROWS = 20_000
_CLEARED_ROWS = 1000  # of lists in which some entry is no machine integer
_SPARSE_ENTRIES = 50_000
_WIDE_ENTRIES = 2500
_WIDE_BITS = 2**23
_EXACT_FLOATS = 150 * 150
_RATIONAL_ENTRIES = 30 * 30  # so few also need no FLINT, which takes long to load


def is_quick(obj: object, floats: FloatRule = "refuse") -> bool:
    """Whether `take_in(obj)` takes under about 10 ms, in any shape. Deciding takes less."""
    if floats == "exact" and getattr(getattr(obj, "dtype", None), "kind", None) == "f":
        return is_quick(obj) and _is_quick_exactly(obj)
    if type(obj) is np.ndarray:
        return _is_quick_array(obj)
    if plain_entries(obj):
        return True
    if type(obj) is list or type(obj) is tuple:
        return _is_quick_nested(obj)
    return is_scipy_sparse(obj) and _is_quick_sparse(obj)


def _is_quick_array(array: NDArray[Any]) -> bool:
    kind = array.dtype.kind
    if kind == "O":
        return array.ndim == 2 and _is_few(*array.shape) and _is_quick_nested(array.tolist())
    if kind not in "biuf" or array.itemsize > 8:
        return False
    if kind == "u" and array.itemsize == 8 and array.size > _WIDE_ENTRIES:
        return array.size <= _ARRAY_ENTRIES and int(array.max()) < 2**63
    if kind != "f" and array.flags.c_contiguous and array.dtype.isnative:
        return array.size <= _PLAIN_INTEGERS and _has_small_copy(array)
    return array.size <= _ARRAY_ENTRIES


def _has_small_copy(integers: NDArray[Any]) -> bool:
    """Whether a copy in the narrowest type that holds the integers takes little memory."""
    if integers.nbytes <= _FRESH_BYTES // 2:  # unsigned ones may need twice their size
        return True
    used = 0
    for start in range(0, integers.size, BLOCK):  # so that the second reading is from the cache
        block = integers.reshape(-1)[start : start + BLOCK]
        used |= max(~int(block.min()), int(block.max()))
    return integers.size * np.dtype(narrowest_type(0, used)).itemsize <= _FRESH_BYTES


def _is_few(n: int, width: int) -> bool:
    return n <= _LISTED_ROWS and n * width <= _LISTED_ENTRIES


def _is_quick_nested(rows: Sequence[Any]) -> bool:
    n, width = len(rows), len(rows[0]) if rows and type(rows[0]) in (list, tuple) else 0
    if not _is_few(n, width) or not all(type(r) in (list, tuple) and len(r) == width for r in rows):
        return False
    _, others = unbox(rows, np.empty(n * width, np.int64))
    if others and n > _CLEARED_ROWS:
        return False
    if len(others) <= _RATIONAL_ENTRIES and all(map(_is_short_rational, others)):
        return True
    return (
        len(others) <= _WIDE_ENTRIES
        and set(map(type, others)) <= {int}
        and sum(map(int.bit_length, others)) <= _WIDE_BITS
    )


def _is_short_rational(value: object) -> bool:
    if type(value) is Fraction:
        numerator, denominator = value.as_integer_ratio()
        return abs(numerator) | denominator < 2**64
    return type(value) is float and 2**-64 < abs(value) < 2**64


def _is_quick_exactly(floats: Any) -> bool:
    """Whether there are few floats. The duplicates of a sparse matrix are summed one by one."""
    return bool(
        floats.size <= (_EXACT_FLOATS if type(floats) is np.ndarray else _WIDE_ENTRIES // 2)
    )


def _is_quick_sparse(matrix: Any) -> bool:
    # Duplicates among 64-bit values may have to be summed one by one.
    most = _SPARSE_ENTRIES if matrix.dtype.itemsize < 8 else _WIDE_ENTRIES // 2
    return (
        matrix.format in ("csr", "csc", "coo")
        and max(matrix.shape) <= _SPARSE_ENTRIES
        and matrix.nnz <= most
    )
