"""Rows of text, as people, spreadsheets and pandas write them.

A square matrix with w cells in its last line must be the last w lines, or, beside a column of
labels, the last w − 1. So the file is read from the bottom, and every line above the matrix must
be accounted for as a title, a size or a header. A line that might be a row is never dropped.
"""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from introdet._formats import triplets
from introdet._formats.cells import BLANKS, SEMICOLON, TAB, Cells
from introdet._formats.diagnosis import diagnosis
from introdet._formats.headings import count_titles, fits_above, has_labels, stated_size
from introdet._formats.scanning import EMPTY
from introdet._formats.text import Text, quoted
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import MatrixError

_SPREADSHEET_ERROR = re.compile(rb"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)")
_POINT_OR_THOUSANDS = re.compile(rb"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,eE])")
_SURE_POINT = re.compile(rb"\.(?:(?<=\d{4}\.)|(?<=\D0\.)|(?<=\d\.)(?!\d{3}(?![\deE])))")
_EMPTY_ROW = re.compile(rb"\n[,;]++(?=\n[-\d])")


def read(text: Text, *, may_be_triplets: bool = False) -> Integers | Objects:
    lines = _without_margin(Cells.of(text, tabs_are_blanks=False))
    try:
        matrix = _matrix(lines, may_be_triplets)
    except MatrixError:
        # Tabs and spaces may be mixed, but an empty cell must not vanish among them.
        if lines.separator == TAB and EMPTY not in lines.places:
            with suppress(MatrixError):
                return _matrix(Cells.of(text), may_be_triplets)
        raise
    _refuse_doubtful_points(lines.after(count_titles(lines)), matrix.size)
    return matrix


def _matrix(lines: Cells, may_be_triplets: bool) -> Integers | Objects:
    untitled = lines.after(count_titles(lines))
    if not len(untitled):
        if len(lines):
            raise lines.cell_error(lines.line(0)[0], "is not a number, and no matrix follows it")
        raise MatrixError("the file holds no numbers")
    _refuse_spreadsheet_errors(lines.text)
    if may_be_triplets and len(untitled) == 3 and lines.separator in (BLANKS, TAB):
        _refuse_triplets(untitled)
    for reading in (_as_stream, _as_square, _as_labelled):
        if (matrix := reading(lines)) is not None:
            return matrix
    _refuse_triplets(untitled)
    raise diagnosis(untitled)


def _as_stream(lines: Cells) -> Integers | Objects | None:
    """A size line, then n² entries broken into lines anyhow."""
    lines = lines.after(count_titles(lines))
    size, body = stated_size(lines, 0), lines.after(1)
    if size is None or size[0] != size[1] or body.count != size[0] ** 2 or lines.count == 1:
        return None
    if len(body) and body.is_word(body.starts[0]):
        return None
    return body.values(body.everything()).dense(size[0])


def _as_square(lines: Cells) -> Integers | Objects | None:
    n = len(lines.line(len(lines) - 1))
    body = _last_rows(lines, n, n)
    if body is None or body.is_word(body.starts[0]) or body.is_empty(body.starts[0]):
        return None
    if not fits_above(lines, n, labels=None):
        return None
    if n == len(lines) and list(map(body.label, body.line(0))) == list(range(n)):
        _refuse_empty_row(body)
    return body.values(body.everything()).dense(n)


def _as_labelled(lines: Cells) -> Integers | Objects | None:
    n = len(lines.line(len(lines) - 1)) - 1
    body = _last_rows(lines, n, n + 1)
    if body is None or not has_labels(lines, n):
        return None
    return body.values((body.starts[:-1, None] + np.arange(1, n + 1)).ravel()).dense(n)


def _last_rows(lines: Cells, count: int, width: int) -> Cells | None:
    if not 0 < count <= len(lines):
        return None
    body = lines.after(len(lines) - count)
    return body if (body.widths == width).all() else None


def _without_margin(lines: Cells) -> Cells:
    """Drop the columns on the left that are empty in every line, as on a sheet begun at B2."""
    if not len(lines) or not lines.is_empty(lines.starts[-2]):
        return lines
    filled = np.flatnonzero(lines.places != EMPTY)
    margins = filled[np.searchsorted(filled, lines.starts[:-1])] - lines.starts[:-1]
    margin = int(margins.min())
    kept = np.ones(lines.count, bool)
    kept[(lines.starts[:-1, None] + np.arange(margin)).ravel()] = False
    starts = lines.starts - margin * np.arange(len(lines) + 1)
    # An empty cell holds its own offset, so the line can be made to begin just after the margin.
    offsets = lines.digits[lines.starts[:-1] + margin - 1] + 1 if margin else lines.offsets
    digits, places = lines.digits[kept], lines.places[kept]
    return replace(lines, digits=digits, places=places, starts=starts, offsets=offsets)


def _refuse_spreadsheet_errors(text: Text) -> None:
    # At the start of a line, these would pass for a comment.
    if match := _SPREADSHEET_ERROR.search(text.data):
        raise text.error(
            match.start(), f"{quoted(match[0])} is a spreadsheet's error, not a number"
        )


def _refuse_doubtful_points(lines: Cells, entries: int) -> None:
    """Spreadsheets that group thousands by points separate cells by semicolons or tabs."""
    text, start = lines.text, int(lines.offsets[0])
    if lines.separator not in (SEMICOLON, TAB) or b"." not in text.data:
        return
    is_fixed_format = lines.separator == TAB and text.data.count(b".", start) >= entries
    if is_fixed_format or _SURE_POINT.search(text.data, start):
        return
    if match := _POINT_OR_THOUSANDS.search(text.data, start):
        raise text.error(
            match.start(),
            f"the point in {quoted(match[0])} may mark decimals or thousands; write numbers "
            "without thousands separators, or separate the cells by commas",
        )


def _refuse_empty_row(body: Cells) -> None:
    if match := _EMPTY_ROW.search(body.text.data, int(body.offsets[0])):
        message = "the cells are empty, and the first line may be a header rather than a row"
        raise body.text.error(match.end(), message)


def _refuse_triplets(lines: Cells) -> None:
    if triplets.resembles(lines):
        remedy = (
            'format="table" reads it as rows' if len(lines) == 3 else "as rows it is not square"
        )
        raise lines.error(
            0,
            "this looks like `row column value` triplets with no banner. A file that lost its "
            "Matrix Market banner may hold only half of a symmetric matrix; if every entry is "
            f'listed, pass format="triplets" (--format triplets); {remedy}',
        )
