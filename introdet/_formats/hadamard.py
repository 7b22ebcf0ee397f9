"""Rows of `+` and `-`, as libraries of Hadamard matrices print them."""

import re

import numpy as np

from introdet._formats.text import Text, quoted
from introdet_engine.arrays import Integers
from introdet_engine.errors import MatrixError

_FILLERS = b' \t,;"'
_SIZE = re.compile(rb"\s*(\d{1,18})(?:[\sx]+(\d{1,18}))?\s*")


def recognises(text: Text) -> bool:
    last = next(text.last_lines(), b"").translate(None, _FILLERS)
    return bool(last) and not last.strip(b"+-")


def read(text: Text) -> Integers:
    rows: list[bytes] = []
    sizes: set[int] = set()
    last = 0
    for number, line in enumerate(text.data.split(b"\n"), 1):
        row = line.translate(None, _FILLERS)
        if not row or row.startswith((b"#", b"%")):
            continue
        if not rows and not row.startswith((b"+", b"-")):
            if match := _SIZE.fullmatch(line):
                sizes.update(int(size) for size in match.groups() if size)
            continue
        if stray := row.translate(None, b"+-"):
            raise MatrixError(f"line {number}: {quoted(stray)} is neither + nor -")
        if rows and len(row) != len(rows[0]):
            raise MatrixError(
                f"line {number}: the row has {len(row)} signs where the first has {len(rows[0])}"
            )
        rows.append(row)
        last = number
    if not rows:
        raise MatrixError("the file holds no rows of + and -")
    height, width = len(rows), len(rows[0])
    if sizes | {height} != {width}:
        reason = "is not square" if height != width else "is not the size stated above it"
        raise MatrixError(f"line {last}: the matrix ends here as {height}×{width}, which {reason}")
    signs = np.frombuffer(b"".join(rows), np.uint8).reshape(height, width)
    return np.where(signs == ord("+"), np.int64(1), np.int64(-1))
