"""MATLAB's .mat, versions 5 to 7, through SciPy."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from scipy.io import loadmat, whosmat

from introdet._formats import npy, npz
from introdet._formats.compression import check_unpacked_size
from introdet._formats.text import refuse_several
from introdet._inputs.limits import MAX_SPARSE_DIMENSION, MAX_UNPACKED_BYTES, checked_shape
from introdet_engine.errors import MatrixError

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
# The data types and array classes of the format's specification.
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_SPARSE, _LAST_NUMERIC = 5, 15
_COMPLEX_FLAG = 0x800


def read(data: bytes) -> Any:
    try:
        order = _BYTE_ORDERS[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
        variables = list(_variables(data[_HEADER_BYTES:], order))
        stream = io.BytesIO(data[:_HEADER_BYTES] + b"".join(variables))
        listed = whosmat(stream)
        refuse_several("variables", [name for name, _, _ in listed if not name.startswith("__")])
        if not listed:
            raise MatrixError("the file holds no variable")
        name, shape, kind = listed[0]
        _check_numeric(variables[0], order, f"the variable {name} is of class {kind}")
        checked_shape(shape, MAX_SPARSE_DIMENSION)
        matrix = loadmat(stream, variable_names=[name])[name]
        if is_sparse := hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except (MatrixError, MemoryError):
        raise
    except Exception as error:  # SciPy and zlib have many errors, with no common base
        raise MatrixError(f"the MATLAB file is truncated or damaged ({error})") from None
    return npz.exact_sparse(matrix) if is_sparse else npy.exact_array(matrix)


def _variables(data: bytes, order: str) -> Iterator[bytes]:
    """Each one unpacked, within the limit for them all."""
    at = size = 0
    while at < len(data):
        kind, length = struct.unpack_from(order + "II", data, at)
        variable = data[at : (at := at + 8 + length)]
        if kind == _COMPRESSED:
            packed = variable[8:]
            stated = 8 + struct.unpack(order + "II", zlib.decompressobj().decompress(packed, 8))[1]
            check_unpacked_size(size := size + stated)
            stream = zlib.decompressobj()
            variable = stream.decompress(packed, min(stated + 1, MAX_UNPACKED_BYTES))
            if not stream.eof:
                raise ValueError("a compressed variable does not end")
        if struct.unpack_from(order + "II", variable) != (_MATRIX, len(variable) - 8):
            raise ValueError("a variable is not of its stated size")
        yield variable


def _check_numeric(variable: bytes, order: str, description: str) -> None:
    """SciPy trusts the type and the size of each part, and can crash on a damaged one."""
    [flags] = struct.unpack_from(order + "I", variable, 16)
    if not _SPARSE <= flags & 0xFF <= _LAST_NUMERIC:
        raise MatrixError(f"{description}, not a matrix of numbers")
    if flags & _COMPLEX_FLAG:
        raise MatrixError("the matrix is complex; save the real part if that is all there is")
    at, parts = 24, 0
    while at < len(variable):
        kind, length = struct.unpack_from(order + "II", variable, at)
        at += 8 if kind >> 16 else 8 + length + -length % 8  # a small part lies within its tag
        parts += 1
        if kind & 0xFFFF not in _NUMBER_TYPES or at > len(variable) + 7:
            raise ValueError("a part of the variable has an impossible type or size")
    # The shape, the name and the values; a sparse matrix has two arrays of indices too.
    if parts != (5 if flags & 0xFF == _SPARSE else 3):
        raise ValueError("a part of the variable is missing")
