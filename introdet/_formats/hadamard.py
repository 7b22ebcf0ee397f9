"""Rows of `+`, `-` and `0`, as libraries of Hadamard and conference matrices print them."""

import re
from itertools import islice

import numpy as np

from introdet._formats import titles
from introdet._formats.text import Text, quoted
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
    sizes: set[int] = set()
    size_lines, offset, top, last = [], 0, 0, 0
    for number, line in enumerate(text.data.split(b"\n"), 1):
        row, start, offset = line.translate(None, _FILLERS), offset, offset + len(line) + 1
        if not row or row.startswith((b"#", b"%")):
            continue
        if not rows and row.strip(b"+-0"):
            if match := re.fullmatch(_SIZE, line):
                sizes.update(int(size) for size in match.groups() if size)
                size_lines.append(start)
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
        last = number
    if not rows:
        raise MatrixError("the file holds no rows of + and -")
    height, width = len(rows), len(rows[0])
    if sizes | {height} != {width}:
        reason = "is not square" if height != width else "is not the size stated above it"
        raise MatrixError(f"line {last}: the matrix ends here as {height}×{width}, which {reason}")
    signs = np.frombuffer(b"".join(rows).translate(_AS_INT8), np.int8).reshape(height, width)
    titles.set_aside(text, top, height, sizes=size_lines)
    return signs.astype(np.int64)
