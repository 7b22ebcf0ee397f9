"""Bare `row column value` lines, with or without a size line. Read only when asked for."""

import re
from typing import Any

import numpy as np

from introdet._formats import titles
from introdet._formats.cells import Cells
from introdet._formats.coordinates import check_count, check_width, positions
from introdet._formats.text import Text
from introdet._inputs.limits import MAX_SPARSE_DIMENSION
from introdet_engine.errors import MatrixError

_HEADER = (
    rb"(?i)\W*(?:(?:row|from|source|src)\w*\W+(?:col|to|target|dst)\w*\W+\w+"
    rb"|i\W+j\W+(?:x|v|w|a_?ij|val\w*|weight|data|entry)|u\W+v\W+weight"
    rb"|var1\W+var2\W+(?:freq|value))\W*"
)


def read(text: Text) -> Any:
    lines = Cells.of(text)
    top = next((i for i in range(len(lines)) if not lines.is_word(lines.starts[i])), len(lines))
    lines = lines.after(top)
    if not len(lines):
        raise MatrixError("the file holds no numbers")
    sizes = _size_line(lines)
    body = lines.after(1) if sizes else lines
    check_width(body, 3, "but an entry is a row, a column and a value")
    low, high = _index_range(body)
    base = 0 if low == 0 else 1
    height, width = (sizes * 2)[:2] if sizes else (high + 1 - base,) * 2
    n = lines.dimension(0, height, width, MAX_SPARSE_DIMENSION)
    if sizes and len(sizes) == 3:
        check_count(text, int(lines.offsets[0]), len(body), sizes[2])
    rows, columns = positions(body, 3, n, base)
    titles.set_aside(text, int(lines.offsets[0]), n)
    return body.values(body.column(2, 3)).sparse(n, rows, columns)


def resembles(lines: Cells) -> bool:
    """Whether lines that were offered as a table could well be triplets."""
    if len(lines) < 2 or (lines.after(1).widths != 3).any():
        return False
    sizes = _size_line(lines)
    body = lines.after(1) if sizes else lines
    if len(lines.line(0)) != 3 and not sizes:
        return False
    indices = [body.column(axis, 3) for axis in (0, 1)]
    if any(body.places[index].any() or body.digits[index].min() < 0 for index in indices):
        return False
    if len(lines) > 3:
        return True
    # Up to three lines make a table too, so here everything has to fit.
    return sizes is not None and sizes == [sizes[0], sizes[0], len(body)] and _fit(body, sizes[0])


def fit_size(lines: Cells) -> bool:
    """Whether the n² numbers below a size line come in threes that could be triplets."""
    sizes, body = lines.naturals(0), lines.after(1)
    if sizes is None or not sizes[0] == sizes[-1] > 3 or body.count != sizes[0] ** 2:
        return False
    return resembles(lines) and _fit(body, sizes[0])


def is_header(names: bytes) -> bool:
    return bool(re.fullmatch(_HEADER, names))


def _fit(body: Cells, n: int) -> bool:
    """Whether the lines begin with distinct positions in a matrix of order n."""
    low, high = _index_range(body)
    positions = body.digits[body.everything()].reshape(-1, 3)[:, :2].tolist()
    return low >= 1 and high <= n and len(set(map(tuple, positions))) == len(body)


def _size_line(lines: Cells) -> list[int] | None:
    """The first line, if it gives sizes. `n n entries` looks just like an entry."""
    sizes = lines.naturals(0)
    if sizes is None or len(sizes) < 3:
        return sizes
    height, width, count = sizes
    body = lines.after(1)
    if (body.widths != 3).any():
        return None
    high = _index_range(body)[1]
    if height != width:
        return sizes if count == len(body) and high <= max(height, width) and height > 1 else None
    if height <= 1:
        return sizes if count == len(body) and high <= height else None
    return sizes if count == len(body) or high <= height else None


def _index_range(body: Cells) -> tuple[int, int]:
    """The least and the greatest index, with 1 and 0 standing in for those that there are not."""
    span = body.everything()
    digits, places = (array[span].reshape(-1, 3)[:, :2] for array in (body.digits, body.places))
    indices = np.where(places == 0, digits, 1)
    return int(indices.min(initial=1)), int(indices.max(initial=0))
