"""Rows of `+`, `-` and `0`, as libraries of Hadamard and conference matrices print them."""

import re
from itertools import islice

import numpy as np

from introdet._formats import titles
from introdet._formats.text import Shape, Text, quoted
from introdet._inputs.limits import MAX_DENSE_DIMENSION
from introdet_engine.arrays import Integers
from introdet_engine.errors import MatrixError

_FILLERS = b' \t,;"'
_AS_INT8 = bytes.maketrans(b"+-0", b"\x01\xff\x00")
_SIZE = rb"\s*(\d{1,18})(?:[\sx]+(\d{1,18}))?\s*"


def recognises(text: Text) -> bool:
    last, above = [*islice(text.last_lines(), 2), b"", b""][:2]
    signs = last.translate(None, _FILLERS)
    if not signs or signs.strip(b"+-0"):
        return False
    if b"0" in signs:  # `-0 +0` are numbers, and a lone `-` may be a missing entry
        return b"+" in last + above and bool(re.search(rb"[+-](?!0)|0[+-]", last + b" " + above))
    return above.strip() == b"1" or not re.search(rb"[1-9|]|0 +0", above)  # else a table's rule


def read(text: Text) -> Integers:
    rows: list[bytes] = []
    sizes: dict[int, Shape] = {}  # by the offset of their line
    offset = top = last = 0
    for number, line in enumerate(text.data.split(b"\n"), 1):
        row, start, offset = line.translate(None, _FILLERS), offset, offset + len(line) + 1
        if not row or row.startswith((b"#", b"%")):
            continue
        if not rows and row.strip(b"+-0"):
            if match := re.fullmatch(_SIZE, line):
                sizes[start] = int(match[1]), int(match[2] or match[1])
                continue
            if not row.startswith((b"+", b"-")) and row.strip(b"+-0123456789"):
                continue
        if stray := row.translate(None, b"+-0"):
            raise MatrixError(f"line {number}: {quoted(stray)} is neither + nor -")
        if rows and len(row) != len(rows[0]):
            raise MatrixError(
                f"line {number}: the row has {len(row)} signs where the first has {len(rows[0])}"
            )
        top = top if rows else start
        rows.append(row)
        last = start
    if not rows:
        raise MatrixError("the file holds no rows of + and -")
    shape = len(rows), len(rows[0])
    if set(sizes.values()) - {shape}:
        raise text.error(last, f"{shape[0]}×{shape[1]} is not the size stated above the matrix")
    text.shape(last, *shape, MAX_DENSE_DIMENSION)
    titles.refuse_gaps(text, top, last, shape)
    titles.set_aside(text, top, shape, sizes=sizes)
    signs = np.frombuffer(b"".join(rows).translate(_AS_INT8), np.int8)
    return signs.reshape(shape).astype(np.int64)
