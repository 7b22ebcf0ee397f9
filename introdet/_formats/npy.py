"""NumPy's .npy. An array of objects is a pickle, and is never loaded."""

import io
import math
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from introdet._inputs.arrays import from_array
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import MatrixError

MAGIC = npy_format.MAGIC_PREFIX


def read(data: bytes) -> Integers | Objects:
    array = stored_array(data)
    if array.dtype.kind not in "biufc":
        raise MatrixError(f"the array holds {array.dtype}, not numbers")
    matrix, _ = from_array(array)
    return matrix.objects() if matrix.entries.wide else matrix.small.astype(np.int64)


def stored_array(data: bytes) -> NDArray[Any]:
    """A view of the array in `data`. Unlike `numpy.load`, it allocates nothing on a claim."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_short = npy_format.read_magic(stream) == (1, 0)
            reader = (
                npy_format.read_array_header_1_0 if is_short else npy_format.read_array_header_2_0
            )
            shape, by_columns, dtype = reader(stream)
    except Exception:  # the header is Python source, and can fail in as many ways
        raise MatrixError("the .npy header is missing or damaged") from None
    if dtype.hasobject:
        raise MatrixError(
            "the array holds pickled objects, which are never loaded; save wide integers as text"
        )
    found, stated = len(data) - stream.tell(), math.prod(shape) * dtype.itemsize
    if found != stated:
        cause = "it may be truncated" if found < stated else "it may hold several arrays"
        raise MatrixError(f"the file's {found:,} bytes of data do not fit its header; {cause}")
    try:
        return np.ndarray(shape, dtype, data, stream.tell(), order="F" if by_columns else "C")
    except (ValueError, TypeError, OverflowError):
        raise MatrixError("the .npy header states an impossible shape") from None
