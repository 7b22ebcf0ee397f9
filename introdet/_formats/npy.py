"""NumPy's .npy, and the .npz of one array or of a SciPy sparse matrix. No pickle is loaded."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from introdet._formats.text import only_one
from introdet._formats.values import Values
from introdet._inputs import take_in
from introdet._inputs.limits import MAX_DENSE_DIMENSION, MAX_SPARSE_DIMENSION, checked_shape
from introdet._inputs.scipy_sparse import as_int64, coordinates, exact_triplets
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
_INDEX_ARRAYS = {"shape", "indices", "indptr", "offsets", "coords", "row", "col"}


def read(data: bytes) -> Integers | Objects:
    """Read a .npy file. A vector becomes a column, as a right side is."""
    array = _stored_array(data)
    return exact_array(array[:, None] if array.ndim == 1 else array)


def read_archive(files: dict[str, bytes]) -> Any:
    members = {name.removesuffix(".npy"): content for name, content in files.items()}
    if not {"format", "shape", "data"} <= members.keys():
        return read(only_one("arrays", list(members.items()))[1])
    return exact_sparse(_sparse({name: _stored_array(data) for name, data in members.items()}))


def exact_array(array: NDArray[Any]) -> Integers | Objects:
    """Copy an array of integers or whole floats, as int64 if that holds them."""
    if array.dtype.kind not in "biufc":
        raise MatrixError(f"the array holds {array.dtype}, not numbers")
    checked_shape(array.shape, MAX_DENSE_DIMENSION, square=False)
    if (values := as_int64(array)) is not None:
        return values.copy()
    with _whole_floats_only():
        return take_in(array, square=False).matrix.to_dense().objects()


def exact_sparse(matrix: Any) -> Any:
    """Copy a SciPy matrix of integers or whole floats, with its duplicates."""
    shape = checked_shape(matrix.shape, MAX_SPARSE_DIMENSION, square=False)
    rows, columns, stored = coordinates(matrix)
    if (values := as_int64(stored)) is not None:
        return Values(values.copy()).sparse(shape, rows, columns)
    with _whole_floats_only():
        return exact_triplets(shape, rows, columns, stored)


@contextmanager
def _whole_floats_only() -> Iterator[None]:
    """Add to the refusal of a float, which names an option that `det` has and reading has not."""
    try:
        yield
    except MatrixError as error:
        remedy = ", after loading the file yourself" * ("floats=" in str(error))
        raise MatrixError(f"{error}{remedy}") from None


def _stored_array(data: bytes) -> NDArray[Any]:
    """View the array in `data`. Unlike `numpy.load`, this allocates nothing on a claim."""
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


def _sparse(arrays: dict[str, NDArray[Any]]) -> Any:
    """What `scipy.sparse.load_npz` gives, from arrays whose sizes have been checked."""
    from scipy import sparse

    try:
        if any(arrays[name].dtype.kind not in "iu" for name in arrays.keys() & _INDEX_ARRAYS):
            raise ValueError("its indices are not integers")
        layout = arrays["format"].astype(str).item()
        shape = checked_shape(tuple(map(int, arrays["shape"])), MAX_SPARSE_DIMENSION, square=False)
        if layout in ("csr", "csc", "bsr"):
            parts: Any = arrays["data"], arrays["indices"], arrays["indptr"]
        elif layout == "dia":
            parts = arrays["data"], arrays["offsets"]
        elif layout == "coo":
            listed = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
            parts = arrays["data"], tuple(listed)
        else:
            raise ValueError("an unknown layout")
        matrix = getattr(sparse, f"{layout}_array")(parts, shape=shape, copy=True)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except MatrixError:
        raise
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise MatrixError(f"the archive is not a sound SciPy sparse matrix ({error})") from None
    return matrix
