"""NumPy's .npy. An array of objects is a pickle, and is never loaded."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet._inputs import take_in
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import MatrixError

# NumPy's own parser evaluates the header as Python, and may warn. Nothing silences a warning on
# one thread alone.
_PREAMBLE = rb"(?s)\x93NUMPY(?:\x01\0(..)|[\x02\x03]\0(....))"
_FIELDS = (
    rb"""['"]descr['"] *: *(?:['"]([<>|=]?[biufcmMOSUV?]\d{0,4}(?:\[\w+\])?)['"]|\[)""",
    rb"""['"]fortran_order['"] *: *(True|False)""",
    rb"""['"]shape['"] *: *\(((?: *\d{1,18}+L? *+,?){0,32}+) *\)""",
)


def read(data: bytes) -> Integers | Objects:
    return exact_array(stored_array(data))


def exact_array(array: NDArray[Any]) -> Integers | Objects:
    if array.dtype.kind not in "biufc":
        raise MatrixError(f"the array holds {array.dtype}, not numbers")
    with whole_floats_only():
        matrix = take_in(array).matrix.to_dense()
    return matrix.objects() if matrix.entries.wide else matrix.small.astype(np.int64)


@contextmanager
def whole_floats_only() -> Iterator[None]:
    """The refusal of a float names an option of `det`, which reading does not have."""
    try:
        yield
    except MatrixError as error:
        remedy = ", after loading the file yourself" * ("floats=" in str(error))
        raise MatrixError(f"{error}{remedy}") from None


def stored_array(data: bytes) -> NDArray[Any]:
    """A view of the array in `data`. Unlike `numpy.load`, it allocates nothing on a claim."""
    dtype, by_columns, shape, start = _header(data)
    if dtype.hasobject:
        raise MatrixError(
            "the array holds pickled objects, which are never loaded; save wide integers as text"
        )
    found, stated = len(data) - start, math.prod(shape) * dtype.itemsize
    if found != stated:
        cause = "it may be truncated" if found < stated else "it may hold several arrays"
        raise MatrixError(f"the file's {found:,} bytes of data do not fit its header; {cause}")
    try:
        return np.ndarray(shape, dtype, data, start, order="F" if by_columns else "C")
    except (ValueError, TypeError, OverflowError):
        raise MatrixError("the .npy header states an impossible shape") from None


def _header(data: bytes) -> tuple[np.dtype[Any], bool, list[int], int]:
    """The type, whether the order is Fortran's, the shape, and the offset of the entries."""
    if preamble := re.match(_PREAMBLE, data):
        start = preamble.end() + int.from_bytes(preamble[1] or preamble[2], "little")
        descr, order, shape = (re.search(field, data[preamble.end() : start]) for field in _FIELDS)
        if descr and not descr[1]:
            raise MatrixError("the array holds records, not numbers")
        if descr and order and shape and start <= len(data):
            sides = [int(side) for side in re.findall(rb"\d+", shape[1])]
            with suppress(TypeError):
                return np.dtype(descr[1].decode()), order[1] == b"True", sides, start
    raise MatrixError("the .npy header is missing or damaged")
