"""Rows of text, as people, spreadsheets and pandas write them.

A square matrix with w cells in its last line must be the last w lines, or, beside a column of
labels, the last w − 1. So the file is read from the bottom, and every line above the matrix must
be accounted for as a title, a size or a header. A line that might be a row is never dropped.
"""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from introdet._formats import headings, titles, triplets
from introdet._formats.cells import Cells
from introdet._formats.diagnosis import diagnosis, wrong_shape
from introdet._formats.headings import count_titles, stated_size
from introdet._formats.scanning import EMPTY
from introdet._formats.text import BLANKS, SEMICOLON, TAB, Text, quoted
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import MatrixError

_SPREADSHEET_ERROR = rb"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|SPILL!|#{2,}(?=[,;\t]-?\d))"
_POINT_OR_THOUSANDS = rb"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,eE])"
_SURE_POINT = rb"\.(?:(?<=\d{4}\.)|(?<=\D0\.)|(?<=\d\.)(?!\d{3}(?![\deE])))"
_EMPTY_ROW = rb"\n[,;]++(?=\n[-\d])"
_FLINT_SIZE = rb"\s*+(\d++) \1  "


def read(text: Text, *, may_be_triplets: bool = False) -> Integers | Objects:
    lines = _without_margin(Cells.of(text, tabs_are_blanks=False))
    try:
        matrix = _matrix(lines, may_be_triplets)
    except MatrixError:
        # Tabs and spaces may be mixed, but an empty cell must not vanish among them.
        if lines.separator == TAB and text.separator is None and EMPTY not in lines.places:
            with suppress(MatrixError):
                return _matrix(Cells.of(text), may_be_triplets)
        raise
    _refuse_doubtful_points(lines.after(count_titles(lines)), matrix.size)
    return matrix


def read_entries(text: Text) -> Integers | Objects:
    """A table in which every cell is an entry."""
    lines = Cells.of(text)
    if not len(lines):
        raise MatrixError("the file holds no numbers")
    values = lines.values(lines.everything())
    if (lines.widths != len(lines)).any():
        raise wrong_shape(lines, labelled=False)
    return values.dense(len(lines))


def _matrix(lines: Cells, may_be_triplets: bool) -> Integers | Objects:
    untitled = lines.after(count_titles(lines))
    if not len(untitled):
        if len(lines):
            titles.refuse_qualifiers(lines.text, int(lines.offsets[-1]))
            raise lines.cell_error(lines.line(0)[0], "is not a number, and no matrix follows it")
        raise MatrixError("the file holds no numbers")
    _refuse_spreadsheet_errors(lines.text)
    if may_be_triplets and _passes_for_triplets(lines, untitled):
        raise _triplets_error(untitled)
    for reading in (_as_stream, _as_one_line, _as_square, _as_labelled):
        if (matrix := reading(lines)) is not None:
            return matrix
    if triplets.resembles(untitled) and not _has_labelled_rows(lines, len(untitled) - 1):
        raise _triplets_error(untitled)
    raise diagnosis(lines)


def _as_stream(whole: Cells) -> Integers | Objects | None:
    """A size line, then n² entries broken into lines anyhow."""
    lines = whole.after(top := count_titles(whole))
    size, body = stated_size(lines, 0), lines.after(1)
    if size is None or size[0] != size[1] or body.count != size[0] ** 2 or lines.count == 1:
        return None
    if len(body) and body.is_word(body.starts[0]):
        return None
    if top and whole.source(top - 1).rstrip().endswith(b"=") and lines.count == len(lines):
        return None  # the print of a column
    titles.set_aside(lines.text, int(lines.offsets[0]), size[0])
    return body.values(body.everything()).dense(size[0])


def _as_one_line(lines: Cells) -> Integers | Objects | None:
    """As FLINT prints: the size, two spaces, and the entries."""
    if len(lines) != 1 or not re.match(_FLINT_SIZE, lines.source(0)):
        return None
    n = lines.label(0)
    if not isinstance(n, int) or lines.count != 2 + n * n:
        return None
    return lines.values(slice(2, lines.count)).dense(n)


def _as_square(lines: Cells) -> Integers | Objects | None:
    n = lines.last_width
    body = _last_rows(lines, n, n)
    if body is None or body.is_word(body.starts[0]) or body.is_empty(body.starts[0]):
        return None
    if not headings.fits_above(lines, n, labels=None) or _has_labelled_rows(lines, n):
        return None
    if n == len(lines) and list(map(body.label, body.line(0))) == list(range(n)):
        _refuse_empty_row(body)
    _set_aside(lines, n)
    return body.values(body.everything()).dense(n)


def _as_labelled(lines: Cells) -> Integers | Objects | None:
    n = lines.last_width - 1
    body = _last_rows(lines, n, n + 1)
    if body is None or not headings.has_labels(lines, n):
        return None
    matrix = body.values((body.starts[:-1, None] + np.arange(1, n + 1)).ravel()).dense(n)
    headings.refuse_doubtful_header(lines, n)
    headings.refuse_totals(lines, n)
    _set_aside(lines, n)
    lines.text.set_aside.append("a column of labels")
    return matrix


def _has_labelled_rows(lines: Cells, height: int) -> bool:
    return any(headings.shows_labels(lines, line, height) for line in range(len(lines) - height))


def _set_aside(lines: Cells, n: int) -> None:
    """All that is above the last n lines."""
    text, above = lines.text, range(len(lines) - n)
    # The offset of a line lies past any margin.
    starts = [text.data.rfind(b"\n", 0, at) + 1 for at in lines.offsets[: len(above) + 1].tolist()]
    sizes = [starts[line] for line in above if stated_size(lines, line) == (n, n)]
    headers = [starts[line] for line in above if headings.is_header(lines, line, n)]
    titles.set_aside(text, starts[-1], n, headers[-1] if headers else -1, sizes)


def _last_rows(lines: Cells, count: int, width: int) -> Cells | None:
    if not 0 < count <= len(lines):
        return None
    body = lines.after(len(lines) - count)
    return body if (body.widths == width).all() else None


def _without_margin(lines: Cells) -> Cells:
    """Drop the columns on the left that are empty but for titles, as on a sheet begun at B2."""
    if not len(lines) or not lines.is_empty(lines.starts[-2]):
        return lines
    filled = np.flatnonzero(lines.places != EMPTY)
    margins = filled[np.searchsorted(filled, lines.starts[:-1])] - lines.starts[:-1]
    is_title = (lines.widths == margins + 1) & (lines.places[lines.starts[1:] - 1] < 0)
    margins = np.minimum(margins, margins[is_title.argmin() :].min())
    kept = np.arange(lines.count) >= np.repeat(lines.starts[:-1] + margins, lines.widths)
    starts = lines.starts - np.concatenate([[0], margins.cumsum()])
    # An empty cell holds its own offset, so the line can be made to begin just after the margin.
    offsets = np.where(margins, lines.digits[lines.starts[:-1] + margins - 1] + 1, lines.offsets)
    digits, places = lines.digits[kept], lines.places[kept]
    return replace(lines, digits=digits, places=places, starts=starts, offsets=offsets)


def _refuse_spreadsheet_errors(text: Text) -> None:
    # At the start of a line, these would pass for a comment.
    if b"#" in text.data and (match := re.search(_SPREADSHEET_ERROR, text.data)):
        raise text.error(
            match.start(), f"{quoted(match[0])} is a spreadsheet's error, not a number"
        )


def _refuse_doubtful_points(lines: Cells, entries: int) -> None:
    """Spreadsheets that group thousands by points separate cells by semicolons or tabs."""
    text, start = lines.text, int(lines.offsets[0])
    if lines.separator not in (SEMICOLON, TAB) or text.separator or b"." not in text.data:
        return
    is_fixed_format = lines.separator == TAB and text.data.count(b".", start) >= entries
    if is_fixed_format or re.compile(_SURE_POINT).search(text.data, start):
        return
    if match := re.compile(_POINT_OR_THOUSANDS).search(text.data, start):
        raise text.error(
            match.start(),
            f"the point in {quoted(match[0])} may mark decimals or thousands; write numbers "
            "without thousands separators, or separate the cells by commas",
        )


def _refuse_empty_row(body: Cells) -> None:
    if match := re.compile(_EMPTY_ROW).search(body.text.data, int(body.offsets[0])):
        message = "the cells are empty, and the first line may be a header rather than a row"
        raise body.text.error(match.end(), message)


def _passes_for_triplets(lines: Cells, untitled: Cells) -> bool:
    """Whether lines that may well make a square table are likelier to be triplets."""
    if lines.last_width not in (3, 4):
        return False
    top = len(lines) - len(untitled)
    if top and triplets.is_header(lines.source(top - 1)):
        return True
    if lines.separator not in (BLANKS, TAB):
        return False
    return triplets.resembles(untitled) if len(untitled) == 3 else triplets.fit_size(untitled)


def _triplets_error(lines: Cells) -> MatrixError:
    is_square = len(lines) == 3 or triplets.fit_size(lines)
    return lines.error(
        0,
        "this looks like `row column value` triplets with no banner. A file that lost its "
        "Matrix Market banner may hold only half of a symmetric matrix; if every entry is "
        'listed, pass format="triplets" (--format triplets); '
        + ('format="table" reads it as rows' if is_square else "as rows it is not square"),
    )
