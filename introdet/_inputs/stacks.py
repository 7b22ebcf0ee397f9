"""What `det_many` is given: an array of shape (count, n, n), or any iterable of matrices."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet._inputs.arrays import whole_floats
from introdet_engine.arrays import Integers
from introdet_engine.errors import MatrixError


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


def machine_integers(
    stack: NDArray[Any], floats: str
) -> tuple[Integers, Sequence[int] | None] | None:
    """A stack of integers, and what to divide their determinants by, if anything.

    None if some matrix has to be taken in by itself, or refused.
    """
    if stack.dtype.kind != "f":
        return stack, None
    whole = whole_floats(stack)
    return None if whole is None else (whole, None)
