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

_HEADER = r"""(?ix) [^\w*]* (?!rows\W+\w+\W*$) (?:
      (?:row|from|source|src|origin)\w* \W+ (?:col|to(?!tal)|target|dst|dest)\w* (?:\W+\w+){0,2}
    | (?:head\W+tail|tail\W+head) \W+\w+
    | i\W+j\W+(?:x|v|w|a_?ij|val\w*|weight|data|entry) | u\W+v\W+weight
    | (?P<end>[a-z]++)[ _]?1 \W+ (?P=end)[ _]?2 \W+ (?:freq|value|weight|cost|count|length)
    | (?:weighted\ )? (?:edges|arcs|links|triplets|(?:edge\ ?list|list\ of\ edges)\b.*)
) \W*"""


def read(text: Text) -> Any:
    lines = Cells.of(text)
    top = next((i for i in range(len(lines)) if not lines.is_word(lines.starts[i])), len(lines))
    lines = lines.after(top)
    if not len(lines):
        raise MatrixError("the file holds no numbers")
    sizes = _size_line(lines)
    body = lines.after(1) if sizes else lines
    check_width(body)
    low, high = _index_range(body)
    base = 0 if low == 0 else 1
    if not sizes and not text.square:
        raise lines.error(0, "triplets do not tell their shape; put a line `rows columns` first")
    height, width = (sizes * 2)[:2] if sizes else (high + 1 - base,) * 2
    shape = lines.shape(height, width, MAX_SPARSE_DIMENSION)
    if sizes and len(sizes) == 3:
        check_count(text, int(lines.offsets[0]), len(body), sizes[2])
    rows, columns = positions(body, 3, shape, base)
    titles.set_aside(text, int(lines.offsets[0]), shape)
    return body.values(body.column(2, 3)).sparse(shape, rows, columns)


def resembles(lines: Cells) -> bool:
    """Whether lines that were offered as a table could be triplets."""
    if len(lines) < 2 or (lines.after(1).widths != 3).any():
        return False
    sizes = _size_line(lines)
    return bool(sizes or len(lines.line(0)) == 3) and _has_indices(lines.after(bool(sizes)))


def are_likely(whole: Cells, top: int) -> bool:
    """Whether lines that may well make a table, below `top` titles, are likelier to be triplets."""
    lines = whole.after(top)
    if lines.last_width not in (2, 3, 4):
        return False
    above = [line for _, line, _ in titles.lines_of(lines.text, 0, int(lines.offsets[0]))]
    if above and re.fullmatch(_HEADER, above[-1]):
        firsts = lines.starts[:-1][lines.widths > 1]
        return bool(lines.digits[np.r_[firsts, firsts + 1]].min() >= 0)
    if not resembles(lines):
        return False
    sizes = _size_line(lines) or []
    body = lines.after(bool(sizes))
    if not sizes:
        # Each vertex of a graph is on some edge, so few triplets have no large index.
        return not lines.text.square and len(body) > 3 and _fit(body, 0, len(body) + 1)
    if len(sizes) == 3:
        is_telling = sizes[0] == sizes[1] or len(lines) > 3
        return is_telling and sizes[2] == len(body) and _fit(body, 1, max(sizes[:2]))
    is_stream = sizes[-1] > 3 and body.count == sizes[0] * sizes[-1]
    return is_stream and _fit(body, 1, max(sizes))


def _has_indices(body: Cells) -> bool:
    indices = [body.column(axis, 3) for axis in (0, 1)]
    return not any(body.places[index].any() or body.digits[index].min() < 0 for index in indices)


def _fit(body: Cells, least: int, most: int) -> bool:
    """Whether the lines begin with distinct pairs of indices in this range."""
    low, high = _index_range(body)
    pairs = body.digits[body.everything()].reshape(-1, 3)[:, :2]
    return least <= low and high <= most and len(np.unique(pairs, axis=0)) == len(body)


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
        fits = count == len(body) and high <= max(height, width)
        return sizes if fits and (height > 1 or not lines.text.square) else None
    if height <= 1:
        return sizes if count == len(body) and high <= height else None
    return sizes if count == len(body) or high <= height else None


def _index_range(body: Cells) -> tuple[int, int]:
    """The least and the greatest index, with 1 and 0 standing in for those that there are not."""
    span = body.everything()
    digits, places = (array[span].reshape(-1, 3)[:, :2] for array in (body.digits, body.places))
    indices = np.where(places == 0, digits, 1)
    return int(indices.min(initial=1)), int(indices.max(initial=0))
