"""MATLAB's .mat, versions 4 to 7.

SciPy's reader trusts the sizes in a file, and can crash on a damaged one. It also warns, and
nothing silences a warning on one thread alone. So the arrays of numbers are taken out here.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csc_array

from introdet._formats import npy
from introdet._formats.compression import check_unpacked_size
from introdet._formats.text import only_one
from introdet._inputs.limits import MAX_SPARSE_DIMENSION, checked_shape
from introdet_engine.errors import MatrixError

Element = tuple[int, memoryview]  # its data type and its content

_HEADER_BYTES = 128
# The data types, array classes and flags of the format's specification.
_TYPES = {1: "b", 2: "B", 3: "h", 4: "H", 5: "i", 6: "I", 7: "f", 9: "d", 12: "q", 13: "Q"}
_COMPRESSED = 15
_STRUCT, _SPARSE, _SINGLE, _LAST_NUMERIC = 2, 5, 7, 15
_OTHER_CLASSES = {1: "cell", _STRUCT: "struct", 4: "char"}
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_COMPLEX = "the matrix is complex; save the real part if that is all there is"


def read(data: bytes) -> Any:
    """Read the file's one variable, or the A of the SuiteSparse collection's struct Problem."""
    try:
        with np.errstate(all="raise"):
            matrix = _version_5(data) if data.startswith(b"MATLAB") else _version_4(data)
    except MatrixError:
        raise
    except (ArithmeticError, LookupError, TypeError, ValueError, struct.error, zlib.error) as error:
        raise MatrixError(f"the MATLAB file is truncated or damaged ({error})") from None
    return npy.exact_array(matrix) if isinstance(matrix, np.ndarray) else npy.exact_sparse(matrix)


def _version_4(data: bytes) -> Any:
    """Read the one variable. Each is five integers, a name, and the entries by columns."""
    order, at, variables = "<" if data[2:4] == b"\0\0" else ">", 0, []
    while at < len(data):
        code, rows, columns, is_complex, length = struct.unpack_from(order + "5I", data, at)
        name, start = _name(data[at + 20 : at + 20 + length]), at + 20 + length
        entries = np.frombuffer(data, order + "dfihHB"[code // 10 % 10], rows * columns, start)
        variables.append((name, (code % 10, is_complex, entries.reshape(columns, rows).T)))
        at = start + entries.nbytes * (2 if is_complex else 1)
    name, (kind, is_complex, array) = only_one("variables", variables)
    if kind == 1:
        raise MatrixError(f"the variable {name} is of class char, not a matrix of numbers")
    if is_complex or (kind and array.shape[1] == 4):
        raise MatrixError(_COMPLEX)
    if not kind:
        return array
    # A sparse matrix is stored as triplets, of which the last gives the shape.
    indices = npy.exact_array(array[:, :2]).T
    return coo_array((array[:-1, 2].astype(float), indices[:, :-1] - 1), tuple(indices[:, -1]))


def _version_5(data: bytes) -> Any:
    """Read the one variable. Each is a list of parts: its flags, shape, name and content."""
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    listed = (list(_elements(variable, order)) for variable in _variables(data, order))
    named = [(name, parts) for parts in listed if (name := _name(parts[2][1]))]
    name, parts = only_one("variables", named)
    flags, sides = _numbers(parts[0], order)[0], _numbers(parts[1], order).tolist()
    if name == "Problem" and flags & 0xFF == _STRUCT and sides == [1, 1]:
        length, names = int(_numbers(parts[3], order)[0]), parts[4][1]
        fields = [_name(names[at : at + length]) for at in range(0, len(names), length)]
        if "A" in fields:
            name, parts = "Problem.A", list(_elements(parts[5 + fields.index("A")][1], order))
    return _matrix(name, parts, order)


def _matrix(name: str, parts: list[Element], order: str) -> Any:
    flags = int(_numbers(parts[0], order)[0])
    if not _SPARSE <= (kind := flags & 0xFF) <= _LAST_NUMERIC:
        found = _OTHER_CLASSES.get(kind, "object")
        raise MatrixError(f"the variable {name} is of class {found}, not a matrix of numbers")
    if flags & _COMPLEX_FLAG:
        raise MatrixError(_COMPLEX)
    sides = tuple(_numbers(parts[1], order).astype(np.uint32).tolist())
    shape = checked_shape(sides, MAX_SPARSE_DIMENSION, square=False)
    if kind != _SPARSE:
        [entries] = (_numbers(part, order) for part in parts[3:])
        return (entries.astype("f") if kind == _SINGLE else entries).reshape(shape, order="F")
    rows, starts = (_numbers(part, order).astype(int, casting="same_kind") for part in parts[3:5])
    [(stated, content)] = parts[5:]
    # MATLAB stores the entries of a logical matrix as bytes, and calls them doubles.
    are_bytes = flags & _LOGICAL_FLAG and len(content) < 8 * int(starts[-1])
    entries = _numbers((2 if are_bytes else stated, content), order)
    matrix = csc_array((entries[: starts[-1]], rows[: starts[-1]], starts), shape)
    matrix.check_format(full_check=True)
    return matrix


def _variables(data: bytes, order: str) -> Iterator[memoryview]:
    """Unpack each variable, within the limit for them all. Some writers leave out the end mark."""
    size = 0
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            stated = 8 + struct.unpack(order + "II", zlib.decompressobj().decompress(content, 8))[1]
            check_unpacked_size(size := size + stated)
            unpacked = zlib.decompressobj().decompress(content, stated + 1)
            [(kind, content)] = _elements(memoryview(unpacked), order)
        yield content


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(order + "II", data, at)
        start, at = at + 8, at + 8 + length + (0 if kind == _COMPRESSED else -length % 8)
        if kind >> 16:  # a small element lies within its tag
            kind, length, start, at = kind & 0xFFFF, kind >> 16, start - 4, start
        if start + length > min(at, len(data)):
            raise ValueError("a part is not of its stated size")
        yield kind, data[start : start + length]


def _numbers(element: Element, order: str) -> NDArray[Any]:
    kind, content = element
    return np.frombuffer(content, order + _TYPES[kind]).astype(_TYPES[kind], copy=False)


def _name(stored: bytes | memoryview) -> str:
    return ascii(bytes(stored).partition(b"\0")[0])[2:-1]
