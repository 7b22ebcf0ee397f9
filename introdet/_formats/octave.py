"""What Octave's `save` writes by default: `# key: value` lines, then the entries."""

import re
from typing import Any

import numpy as np

from introdet._formats.cells import Cells
from introdet._formats.coordinates import check_count, check_width, positions
from introdet._formats.number_types import check_type
from introdet._formats.text import HEAD_BYTES, Shape, Text, only_one
from introdet._formats.values import Values
from introdet._inputs.limits import MAX_DENSE_DIMENSION, MAX_SPARSE_DIMENSION

_HEADER = rb"""(?imx)
    ^[#%]\ *type:\ *(?:global\ )?(?P<type>.*?)\s*\n
    (?=[#%]\ *(?:rows|ndims|nnz|size|elements|length|base)\b | (?<=scalar\n) | (?<=bool\n))
"""
_KEY = rb"(?im)^[#%] *(\w+): *(.*?) *$"
_TYPE = (
    r"(?P<layout>sparse |permutation )?(?P<entry>float|bool|u?int\d+)? ?"
    r"(?P<shape>diagonal matrix|matrix|scalar|)"
)
_ENTRY_TYPES = {None: "float64", "float": "float32"}


def recognises(text: Text) -> bool:
    head = text.data[:HEAD_BYTES]
    return b"type:" in head.lower() and bool(re.search(_HEADER, head))


def read(text: Text) -> Any:
    header = re.search(_HEADER, text.data)
    assert header, "the text was recognised"
    pairs = [(key.lower().decode(), value) for key, value in re.findall(_KEY, text.data)]
    name = header["type"].decode(errors="replace").lower()
    if not (kind := re.fullmatch(_TYPE, name)):
        raise text.error(header.start(), f"the variable is of type {name}, not a real matrix")
    if names := [(value.decode(errors="replace"), key) for key, value in pairs if key == "name"]:
        only_one("variables", names)
    keys, lines = dict(pairs), Cells.of(text)

    def size(key: str) -> int:
        if not keys.get(key, b"").isdigit() or len(keys[key]) > 18:
            raise text.error(header.start(), f"the header has no sound line `# {key}:`")
        return int(keys[key])

    def stated(limit: int, rows: str = "rows", columns: str = "columns") -> Shape:
        return text.shape(header.start(), size(rows), size(columns), limit)

    def entries(cells: slice, count: int) -> Values:
        is_single = kind["entry"] == "float"
        values = lines.values(cells, "integer" if is_single else None)
        check_count(text, header.start(), len(values.numerators), count)
        check_type(text, header.start(), entry_type, array := values.array())
        if is_single and array.astype(np.float32).tolist() != array.tolist():
            message = "the entries are of single precision, and were rounded to be printed"
            raise text.error(header.start(), f"{message}; save the matrix as doubles or integers")
        return values

    entry_type = _ENTRY_TYPES.get(kind["entry"], kind["entry"])
    if kind["layout"] == "permutation ":
        n, _ = stated(MAX_SPARSE_DIMENSION, "size", "size")
        images = entries(lines.everything(), n).array() - 1
        if not np.array_equal(np.sort(images), indices := np.arange(n)):
            raise text.error(header.start(), "the entries are not a permutation")
        pair = (images, indices) if keys.get("orient", b"").lower() == b"c" else (indices, images)
        return Values(np.ones(n, np.int64)).sparse((n, n), *pair)
    if kind["layout"]:
        shape = stated(MAX_SPARSE_DIMENSION)
        check_width(lines)
        return entries(lines.column(2, 3), size("nnz")).sparse(shape, *positions(lines, 3, shape))
    if kind["shape"] == "diagonal matrix":
        shape = stated(MAX_SPARSE_DIMENSION)
        values = entries(lines.everything(), min(shape))
        return values.sparse(shape, np.arange(min(shape)), np.arange(min(shape)))
    if kind["shape"] != "matrix":
        return entries(lines.everything(), 1).dense((1, 1))
    if "ndims" not in keys:
        shape = stated(MAX_DENSE_DIMENSION)
        check_width(lines, shape[1], f"but the header says {shape[1]} columns")
        return entries(lines.everything(), shape[0] * shape[1]).dense(shape)
    if size("ndims") != 2 or not len(lines) or len(sides := lines.naturals(0) or []) != 2:
        raise text.error(header.start(), "the array does not have the 2 dimensions of a matrix")
    height, width = lines.shape(sides[0], sides[1], MAX_DENSE_DIMENSION)
    return entries(lines.after(1).everything(), height * width).dense((width, height)).T.copy()
