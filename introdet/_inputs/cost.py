"""Whether taking a matrix in is brief enough to do on an event loop."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet._copies import COPIED_ENTRIES, COPIED_INTEGERS
from introdet._inputs.dispatch import is_scipy_sparse
from introdet._inputs.scalars import FloatRule
from introdet_engine.kernels.machine_integers import unbox

# About what can be taken in within 10 ms.
_LISTED_ENTRIES = 400 * 400
_SPARSE_ENTRIES = 50_000
_WIDE_ENTRIES = 2500
_WIDE_BITS = 2**23
_EXACT_FLOATS = 150 * 150
_RATIONAL_ENTRIES = 30 * 30  # so few also need no FLINT, which takes long to load


def is_quick(obj: object, floats: FloatRule = "refuse") -> bool:
    """True if `take_in(obj)` takes under about 10 ms. Deciding takes about a tenth of that."""
    if floats == "exact" and getattr(getattr(obj, "dtype", None), "kind", None) == "f":
        return is_quick(obj) and _is_quick_exactly(obj)
    if type(obj) is np.ndarray:
        return _is_quick_array(obj)
    if type(obj) is list or type(obj) is tuple:
        return _is_quick_nested(obj)
    return is_scipy_sparse(obj) and _is_quick_sparse(obj)


def _is_quick_array(array: NDArray[Any]) -> bool:
    kind = array.dtype.kind
    if kind == "O":
        return (
            array.ndim == 2 and array.size <= _LISTED_ENTRIES and _is_quick_nested(array.tolist())
        )
    if kind not in "biuf" or array.itemsize > 8:
        return False
    if kind == "u" and array.itemsize == 8 and array.size > _WIDE_ENTRIES:
        return array.size <= COPIED_ENTRIES and int(array.max()) < 2**63
    if kind != "f" and array.flags.c_contiguous and array.dtype.isnative:
        return array.size <= COPIED_INTEGERS
    return array.size <= COPIED_ENTRIES


def _is_quick_nested(rows: Sequence[Any]) -> bool:
    n = len(rows)
    if n * n > _LISTED_ENTRIES or not all(type(r) in (list, tuple) and len(r) == n for r in rows):
        return False
    _, others = unbox(rows, np.empty(n * n, np.int64))
    if len(others) <= _RATIONAL_ENTRIES and all(map(_is_short_rational, others)):
        return True
    return (
        len(others) <= _WIDE_ENTRIES
        and set(map(type, others)) <= {int}
        and sum(map(int.bit_length, others)) <= _WIDE_BITS
    )


def _is_short_rational(value: object) -> bool:
    if type(value) is Fraction:
        return max(abs(value.numerator), value.denominator) < 2**64
    return type(value) is float and 2**-64 < abs(value) < 2**64


def _is_quick_exactly(floats: Any) -> bool:
    """The duplicates of a sparse matrix are summed one by one."""
    return bool(
        floats.size <= (_EXACT_FLOATS if type(floats) is np.ndarray else _WIDE_ENTRIES // 2)
    )


def _is_quick_sparse(matrix: Any) -> bool:
    # Duplicates among 64-bit values may have to be summed one by one.
    most = _SPARSE_ENTRIES if matrix.dtype.itemsize < 8 else _WIDE_ENTRIES // 2
    return (
        matrix.format in ("csr", "csc", "coo")
        and matrix.shape[0] <= _SPARSE_ENTRIES
        and matrix.nnz <= most
    )
