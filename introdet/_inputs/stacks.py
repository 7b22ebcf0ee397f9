"""What `det_many` is given: an array of shape (count, n, n), or any iterable of matrices."""

import os
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet._inputs.arrays import whole_floats
from introdet._inputs.floats import BinaryFractions
from introdet._inputs.subnormals import has_flushed
from introdet_engine.algorithms.arithmetic.lowest_terms import quotient
from introdet_engine.algorithms.exact.evaluation import evaluated_determinants
from introdet_engine.arrays import Integers
from introdet_engine.errors import MatrixError

# So many entries, in rows of that width, take at most a few milliseconds.
_ENTRIES_AT_ONCE, _MEAN_BITS_AT_ONCE = 2**12, 128


def as_stack(source: Any) -> NDArray[Any] | None:
    """The source, if it is a plain array of squares of machine numbers."""
    if getattr(source, "ndim", None) != 3 or not hasattr(source, "__array__"):
        return None
    array = np.asanyarray(source)
    plain = type(array) in (np.ndarray, np.memmap)  # another subclass may give entries a meaning
    if plain and array.dtype.kind in "biuf" and array.shape[1] == array.shape[2]:
        return np.asarray(array)
    return None


def matrices_of(source: Any) -> Iterator[Any]:
    shape: Any = getattr(source, "shape", ())
    if len(shape) == 2 and shape[0]:
        raise MatrixError(
            f"a batch has the shape (count, n, n), not {shape}; for one matrix, use det"
        )
    if not isinstance(source, str | bytes | os.PathLike):
        with suppress(TypeError):
            return iter(source)  # type: ignore[no-any-return]
    raise MatrixError(
        f"an object of type {type(source).__name__} is not a batch; pass an array of shape "
        "(count, n, n), or an iterable of matrices"
    )


def machine_integers(stack: NDArray[Any]) -> Integers | None:
    """The stack as integers; None if it has floats that are not such under either rule."""
    return whole_floats(stack) if stack.dtype.kind == "f" else stack


def float_slices(stack: NDArray[Any]) -> Iterator[NDArray[Any]]:
    count = max(1, _ENTRIES_AT_ONCE // stack.shape[1] ** 2)
    return (stack[first : first + count] for first in range(0, len(stack), count))


def float_determinants(stack: NDArray[Any]) -> list[int | Fraction] | None:
    """The determinants of one of `float_slices`, with each float as the fraction that it is.

    It takes a few milliseconds. None if its matrices have to be taken in one by one, or refused.
    """
    n = stack.shape[1]
    if n * n > _ENTRIES_AT_ONCE or not np.isfinite(stack).all() or has_flushed(stack):
        return None
    fractions = BinaryFractions.of(stack.ravel())
    row_shifts = fractions.denominator_bits().reshape(-1, n, n).max(axis=2)
    shifts = np.repeat(row_shifts.ravel(), n)
    bits = np.where(stack.ravel(), fractions.exponents + shifts, 0).reshape(-1, n, n).max(axis=2)
    if bits.mean() > _MEAN_BITS_AT_ONCE:
        return None
    if (values := evaluated_determinants(n, fractions.shifted(shifts))) is None:
        return None
    denominators = [1 << shift for shift in row_shifts.sum(axis=1).tolist()]
    return list(map(quotient, values, denominators))
