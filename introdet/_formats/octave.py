"""What Octave's `save` writes by default: `# key: value` lines, then the entries."""

import re
from typing import Any

import numpy as np

from introdet._formats.cells import Cells
from introdet._formats.coordinates import check_count, check_width, positions
from introdet._formats.number_types import check_type
from introdet._formats.text import HEAD_BYTES, Text, refuse_several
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
    refuse_several(
        "variables", [value.decode(errors="replace") for key, value in pairs if key == "name"]
    )
    keys, lines = dict(pairs), Cells.of(text)

    def size(key: str) -> int:
        if not keys.get(key, b"").isdigit() or len(keys[key]) > 18:
            raise text.error(header.start(), f"the header has no sound line `# {key}:`")
        return int(keys[key])

    def order(rows: int, columns: int, limit: int) -> int:
        return text.dimension(header.start(), rows, columns, limit)

    def entries(cells: slice, count: int) -> Values:
        values = lines.values(cells)
        check_count(text, header.start(), len(values.numerators), count)
        check_type(text, header.start(), entry_type, values.array())
        return values

    entry_type = _ENTRY_TYPES.get(kind["entry"], kind["entry"])
    if kind["layout"] == "permutation ":
        n = order(size("size"), size("size"), MAX_SPARSE_DIMENSION)
        images = entries(lines.everything(), n).array() - 1
        if not np.array_equal(np.sort(images), indices := np.arange(n)):
            raise text.error(header.start(), "the entries are not a permutation")
        pair = (images, indices) if keys.get("orient", b"").lower() == b"c" else (indices, images)
        return Values(np.ones(n, np.int64)).sparse(n, *pair)
    if kind["layout"]:
        n = order(size("rows"), size("columns"), MAX_SPARSE_DIMENSION)
        check_width(lines, 3, "but an entry is a row, a column and a value")
        return entries(lines.column(2, 3), size("nnz")).sparse(n, *positions(lines, 3, n))
    if kind["shape"] == "diagonal matrix":
        n = order(size("rows"), size("columns"), MAX_SPARSE_DIMENSION)
        return entries(lines.everything(), n).sparse(n, np.arange(n), np.arange(n))
    if kind["shape"] != "matrix":
        return entries(lines.everything(), 1).dense(1)
    if "ndims" not in keys:
        n = order(size("rows"), size("columns"), MAX_DENSE_DIMENSION)
        check_width(lines, n, f"but the header says {n} columns")
        return entries(lines.everything(), n * n).dense(n)
    if size("ndims") != 2 or not len(lines) or len(sides := lines.naturals(0) or []) != 2:
        raise text.error(header.start(), "the array does not have the 2 dimensions of a matrix")
    n = order(sides[0], sides[1], MAX_DENSE_DIMENSION)
    return np.ascontiguousarray(entries(lines.after(1).everything(), n * n).dense(n).T)
