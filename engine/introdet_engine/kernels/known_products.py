"""The known-answer test of a BLAS: products of integers that need every bit of the float type.

The matrices are too small to wake a library's threads, and take well under a millisecond.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet_engine.kernels.rounding import unsound

_ROWS, _COLUMNS = 19, 21  # odd, so that a library's tiles have edges
_TERM_BITS = 5
_SCRAMBLER = 0x9E3779B97F4A7C15  # 2⁶⁴ over the golden ratio; its multiples look random


def check_products(
    multiply: Callable[[NDArray[Any], NDArray[Any], NDArray[Any]], object],
    float_type: type[np.floating[Any]],
    library: str,
) -> None:
    """Raise IntrodetError unless `multiply(left, right, out)` is exact where it has to be."""
    bits, terms = np.finfo(float_type).nmant + 1 - _TERM_BITS, 1 << _TERM_BITS
    # Wide factors on either side expose a narrower type; a single row or column has its own code.
    for left_bits, rows, columns, order in (
        (bits // 2, _ROWS, _COLUMNS, np.ascontiguousarray),
        (bits - 2, _ROWS, _COLUMNS, np.asfortranarray),
        (2, _ROWS, _COLUMNS, np.ascontiguousarray),
        (bits // 2, 1, _COLUMNS, np.ascontiguousarray),
        (bits // 2, _ROWS, 1, np.ascontiguousarray),
    ):
        left = _integers(rows, terms, left_bits)
        right = _integers(terms, columns, bits - left_bits)
        out = np.zeros((rows, columns), float_type)
        multiply(left.astype(float_type), order(right.astype(float_type)), out)
        if not np.array_equal(out, left @ right):  # NumPy multiplies integers without BLAS
            raise unsound(f"{library} gives a wrong product of {np.dtype(float_type)} matrices")


@cache
def check_numpy_products() -> None:
    """Once it has passed, this costs nothing."""
    check_products(np.matmul, np.float64, "NumPy's BLAS")


def _integers(rows: int, columns: int, bits: int) -> NDArray[np.int64]:
    """Between 2^(bits − 1) and 2^bits, so that sums of products fill the mantissa."""
    scrambled = np.arange(rows * columns, dtype=np.uint64) ** 2 * np.uint64(_SCRAMBLER)
    low = (scrambled >> np.uint64(65 - bits)).astype(np.int64)
    return low.reshape(rows, columns) + (1 << bits - 1)
