"""NIST's Matrix Market exchange format."""

import re
from typing import Any

import numpy as np

from introdet._formats import titles
from introdet._formats.cells import Cells
from introdet._formats.coordinates import check_count, check_width, positions
from introdet._formats.text import HEAD_BYTES, Shape, Text, quoted
from introdet._formats.values import Values
from introdet._inputs.limits import MAX_DENSE_DIMENSION, MAX_SPARSE_DIMENSION
from introdet_engine.arrays import Integers, Objects

# Only comments and titles may come before the banner.
_BANNER = (
    rb'(?i)(?:[ \t]*+(?:[^\d\s+-].*+)?\n)*?[ \t"]*+(?P<banner>%*+MatrixMarket(?<=%MatrixMarket)|'
    rb"%*+ *+Matrix ?Market(?=\s++matrix\s++(?:array|coordinate)))(?P<words>.*+)\n"
)
_VOCABULARY = (
    ("matrix",),
    ("coordinate", "array"),
    ("integer", "unsigned-integer", "real", "double", "pattern"),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)
# What an entry is multiplied by to give its mirror image.
_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def recognises(text: Text) -> bool:
    head = text.data[:HEAD_BYTES]
    return b"market" in head.lower() and bool(re.match(_BANNER, head))


def read(text: Text) -> Any:
    match = re.match(_BANNER, text.data[:HEAD_BYTES])
    if not match:
        raise text.error(0, "the %%MatrixMarket banner is missing")
    _, layout, field, symmetry = _banner_words(text, match)
    lines = Cells.of(text, match.end())
    if not len(lines):
        raise text.error(len(text.data) - 1, "the file ends before its size line")
    reader = _read_coordinates if layout == "coordinate" else _read_array
    matrix = reader(lines, field, _MIRROR_SIGNS[symmetry])
    titles.set_aside(text, match.start("banner"), matrix.shape)
    return matrix


def _banner_words(text: Text, match: re.Match[bytes]) -> list[str]:
    words = re.findall(rb'[^\s,;"]+', match["words"].lower())
    for word, known in zip([*words, b"", b"", b"", b""], _VOCABULARY, strict=False):
        if word.decode(errors="replace") not in known:
            found = f"says {quoted(word)}" if word else "ends"
            message = f"the banner {found} where it should say {' or '.join(known)}"
            raise text.error(match.start("banner"), message)
    if words[1:3] == [b"array", b"pattern"]:
        raise text.error(match.start("banner"), "an array cannot be a pattern")
    return [word.decode() for word in words[:4]]


def _read_coordinates(lines: Cells, field: str, sign: int) -> Any:
    height, width, count = _sizes(lines, "rows columns entries")
    shape = _shape(lines, height, width, sign, MAX_SPARSE_DIMENSION)
    body = lines.after(1)
    if field == "pattern":
        check_width(body, 2, "but the banner says pattern, which has a row, a column and no value")
        values = Values(np.ones(len(body), np.int64))
    else:
        check_width(body)
        values = _values(body, body.column(2, 3), field)
    check_count(lines.text, int(lines.offsets[0]), len(body), count)
    rows, columns = positions(body, 2 if field == "pattern" else 3, shape)
    if not sign:
        return values.sparse(shape, rows, columns)
    _check_one_triangle(body, width, rows, columns)
    if sign < 0 and len(wrong := np.flatnonzero((rows == columns) & (values.numerators != 0))):
        raise body.error(wrong[0], "the diagonal of a skew-symmetric matrix must be zero")
    off = np.flatnonzero(rows != columns)
    return values.with_mirrored(off, sign).sparse(
        shape, np.concatenate([rows, columns[off]]), np.concatenate([columns, rows[off]])
    )


def _read_array(lines: Cells, field: str, sign: int) -> Integers | Objects:
    height, width = _sizes(lines, "rows columns")
    _, n = _shape(lines, height, width, sign, MAX_DENSE_DIMENSION)
    body = lines.after(1)
    values = _values(body, body.everything(), field).array()
    stated = n * (n + sign) // 2 if sign else height * n
    check_count(lines.text, int(lines.offsets[0]), len(values), stated)
    if not sign:
        return np.ascontiguousarray(values.reshape(n, height).T)
    matrix = np.zeros((n, n), values.dtype)
    start = 0
    for column in range(n):
        top = column + (sign < 0)
        part = values[start : start + n - top]
        matrix[top:, column], matrix[column, top:] = part, sign * part
        start += len(part)
    return matrix


def _sizes(lines: Cells, names: str) -> list[int]:
    sizes = lines.naturals(0)
    if sizes is None or len(sizes) != len(names.split()):
        raise lines.error(0, f"expected the size line `{names}`, with numbers within the limits")
    return sizes


def _shape(lines: Cells, height: int, width: int, sign: int, limit: int) -> Shape:
    if sign and height != width:
        raise lines.error(0, f"the banner states a symmetry, but the matrix is {height}×{width}")
    return lines.shape(height, width, limit)


def _values(body: Cells, chosen: slice, field: str) -> Values:
    is_real = field in ("real", "double")
    values = body.values(chosen, "real" if is_real else "integer")
    if values.denominators is not None and not is_real:
        cell = chosen.start + chosen.step * int((values.denominators != 1).argmax())
        raise body.cell_error(cell, "is not an integer, though the banner says so")
    return values


def _check_one_triangle(body: Cells, n: int, rows: Integers, columns: Integers) -> None:
    """Refuse an entry given on both sides of the diagonal: it could count once or twice."""
    above, below = np.flatnonzero(rows < columns), np.flatnonzero(rows > columns)
    if not len(above) or not len(below):
        return
    twice = np.isin(columns[above] * n + rows[above], rows[below] * n + columns[below])
    if twice.any():
        raise body.error(
            above[twice.argmax()],
            "this entry is also given across the diagonal, though the banner says that only one "
            "triangle is stored; make the banner say general if the file holds both",
        )
