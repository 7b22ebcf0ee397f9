"""Rows of text, as people, spreadsheets and pandas write them.

A table is read from the bottom. Its last line gives the width, with or without a label, and every
line above the entries must be accounted for as a title, a size or a header. That leaves a few
layouts. A square matrix has as many rows as columns, which picks one. A matrix of any shape is
read only if one layout fits, or the text states its shape.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from introdet._formats import doubts, headings, titles, triplets
from introdet._formats.cells import Cells
from introdet._formats.diagnosis import diagnosis, wrong_shape
from introdet._formats.headings import count_titles, stated_size
from introdet._formats.scanning import EMPTY
from introdet._formats.text import NOT_SQUARE, TAB, Shape, Text, quoted
from introdet_engine.arrays import Integers, Objects
from introdet_engine.errors import MatrixError

_SPREADSHEET_ERROR = rb"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|SPILL!|#{2,}(?=[,;\t]-?\d))"
_FLINT_SIZE = rb"\s*+(\d{1,18}) (\d{1,18})  "
_SPACED_NUMBERS = rb"(?m)(?:^|\t) *+[-+.\d/]++ ++[-+.\d]"
_COMMENT = rb"(?m)^ *+[#%].*+"
_MOST_NUMERIC_LINES = 3  # above the rows: a numbered title, a size and a header


class _Layout(NamedTuple):
    """Where the entries are: in the last lines, or as a stream after the size on line `top`."""

    shape: Shape
    top: int
    has_labels: bool = False
    is_stream: bool = False


def read(text: Text, *, may_be_triplets: bool = False) -> Integers | Objects:
    """Read a table that may have titles, a size, a header and labels."""
    # At the start of a line, these would pass for a comment.
    if b"#" in text.data and (match := re.search(_SPREADSHEET_ERROR, text.data)):
        message = f"{quoted(match[0])} is a spreadsheet's error, not a number"
        raise text.error(match.start(), message)
    lines = _without_empty_columns(_with_false_comments(Cells.of(text, tabs_are_blanks=False)))
    if (top := count_titles(lines)) == len(lines):
        if len(lines):
            titles.refuse_qualifiers(text, int(lines.offsets[-1]))
            raise lines.cell_error(lines.line(0)[0], "is not a number, and no matrix follows it")
        raise MatrixError("the file holds no numbers")
    if may_be_triplets and triplets.are_likely(lines, top):
        raise _triplets_error(lines.after(top))
    for cells in _splittings(lines, top):
        if layout := _only_layout(cells):
            return _entries(cells, layout)
    is_listed = triplets.resembles(body := lines.after(top)) and len(body) > 3 and may_be_triplets
    if is_listed and not headings.has_labelled_rows(lines, len(body) - 1):
        raise _triplets_error(body)
    raise diagnosis(lines)


def read_entries(text: Text) -> Integers | Objects:
    """Read a table in which every cell is an entry."""
    lines = Cells.of(text)
    if not len(lines):
        raise MatrixError("the file holds no numbers")
    values = lines.values(lines.everything())
    if (lines.widths != (width := len(lines) if text.square else lines.last_width)).any():
        raise wrong_shape(lines, labelled=False)
    return values.dense((len(lines), width))


def _splittings(lines: Cells, top: int) -> Iterator[Cells]:
    """The cells as they are, and then in the other ways in which the text may be meant."""
    yield lines
    text = lines.text
    # Tabs and spaces may be mixed, but an empty cell must not vanish among them.
    is_ragged = lines.separator == TAB and np.ptp(lines.widths[top:]) and EMPTY not in lines.places
    if is_ragged and text.separator is None and re.search(_SPACED_NUMBERS, text.data):
        yield Cells.of(text)
    for line in range(max(0, top - 1), top + 1):  # the first row may follow `A =`
        name, start = doubts.name_before_row(lines, line, lines.last_width), lines.offsets[line]
        if name.endswith((b"=", b":", b"<-")):
            data = text.data[:start] + text.data[start + len(name) :]
            yield Cells.of(replace(text, data=data))


def _only_layout(lines: Cells) -> _Layout | None:
    if lines.text.square:
        return next(_layouts(lines), None)
    layouts = {layout.shape: layout for layout in _layouts(lines)}
    rows = lines.after(count_titles(lines))
    as_written = len(rows), rows.last_width
    if as_written in layouts and b"e" in rows.content(rows.starts[0]):
        return layouts[as_written]  # no size, header or label is written with an exponent
    for _, _, stated in titles.stated_shapes(lines.text, int(rows.offsets[0])):
        agreeing = {shape: layouts[shape] for shape in layouts if titles.agrees(stated, shape)}
        layouts = agreeing or layouts  # a shape that fits none is refused with the titles
    if len(layouts) > 1:
        choices = " or ".join(f"`# {rows}x{columns}`" for rows, columns in layouts)
        raise lines.error(
            min(layout.top for layout in layouts.values()),
            "the first line or column may be entries, or a size, a header or labels; state the "
            f"shape of the matrix in a first line, {choices}",
        )
    return next(iter(layouts.values()), None)


def _layouts(lines: Cells) -> Iterator[_Layout]:
    """Every layout that accounts for all the cells. For a square, the likeliest comes first."""
    if stream := _as_stream(lines):
        yield stream
    # The lines from `even` on have one width, and do not begin with titles.
    uneven = np.flatnonzero(lines.widths != lines.last_width)
    even = max(count_titles(lines), int(uneven.max(initial=-1)) + 1)
    tops = range(even, min(even + _MOST_NUMERIC_LINES + 1, len(lines)))
    last_title = max((top for top in tops if headings.is_prose(lines, top)), default=even - 1)
    for has_labels in False, True:
        width = lines.last_width - has_labels
        for top in [len(lines) - width] if lines.text.square else tops:
            shape, is_open = (len(lines) - top, width), lines.text.square or top > last_title
            fits = headings.has_labels if has_labels else _has_no_labels
            if width and top >= even and is_open and fits(lines, shape):
                yield _Layout(shape, top, has_labels)


def _as_stream(whole: Cells) -> _Layout | None:
    """A size, then so many entries broken into lines anyhow. FLINT prints them all on one."""
    lines = whole.after(top := count_titles(whole))
    size, body = stated_size(lines, 0), lines.after(1)
    count = body.count
    if len(whole) == 1 and (match := re.match(_FLINT_SIZE, lines.source(0))):
        size, count = (int(match[1]), int(match[2])), lines.count - 2
    if size is None or count != size[0] * size[1] or lines.count == 1:
        return None
    if (lines.text.square and size[0] != size[1]) or (len(body) and body.is_word(body.starts[0])):
        return None
    if top and whole.source(top - 1).rstrip().endswith(b"=") and lines.count == len(lines):
        return None  # the print of a column
    return _Layout(size, top, is_stream=True)


def _has_no_labels(lines: Cells, shape: Shape) -> bool:
    first = lines.starts[len(lines) - shape[0]]
    if lines.is_word(first) or lines.is_empty(first) or not headings.fits_above(lines, shape, None):
        return False
    return not headings.has_labelled_rows(lines, shape[0], surely=not lines.text.square)


def _entries(lines: Cells, layout: _Layout) -> Integers | Objects:
    """Read the entries, and check and record all that is set aside."""
    text, (shape, top, has_labels, is_stream) = lines.text, layout
    body, end = lines.after(top), int(lines.starts[-1])
    cells: slice | Integers = slice(end - shape[0] * shape[1], end)
    if has_labels:
        cells = (body.starts[:-1, None] + np.arange(1, shape[1] + 1)).ravel()
    # The offset of a line lies past any empty columns.
    starts = [text.data.rfind(b"\n", 0, at) + 1 for at in lines.offsets[: top + 1].tolist()]
    sizes = [starts[line] for line in range(top) if stated_size(lines, line) == shape]
    headers = [starts[line] for line in range(top) if headings.is_header(lines, line, shape)]
    titles.set_aside(text, starts[top], shape, headers[-1] if headers else -1, sizes)
    matrix = lines.values(cells).dense(shape)
    doubts.refuse_doubtful_points(body, matrix.size)
    if not is_stream:
        is_settled = bool(sizes) or titles.is_settled(text, starts[top])
        doubts.refuse_doubtful_layout(lines, matrix, has_labels, is_settled)
    if has_labels:
        text.set_aside.append("a column of labels")
    return matrix


def _with_false_comments(lines: Cells) -> Cells:
    """Take back the comments that are a header, as `#,a,b`, or one of the labelled rows."""
    text, top = lines.text, count_titles(lines)
    if top == len(lines) or (last := max(map(text.data.rfind, b"#%"))) < 0:
        return lines
    is_headed = top > 0 and lines.widths[top - 1] == lines.last_width

    def kept(comment: re.Match[bytes]) -> bytes:
        is_on_top = not is_headed and comment.start() < lines.offsets[top]
        first = headings.false_comment(lines.after(top), comment[0], is_on_top)
        return comment[0].replace(first, b'"%s"' % first, 1) if first else comment[0]

    stop = text.data.index(b"\n", last)
    data = re.sub(_COMMENT, kept, text.data[:stop]) + text.data[stop:]
    return lines if data == text.data else Cells.of(replace(text, data=data), tabs_are_blanks=False)


def _without_empty_columns(lines: Cells) -> Cells:
    """Drop the columns on the left that are empty but for titles, as on a sheet begun at B2."""
    if not len(lines) or not lines.is_empty(lines.starts[-2]):
        return lines
    filled = np.flatnonzero(lines.places != EMPTY)
    margins = filled[np.searchsorted(filled, lines.starts[:-1])] - lines.starts[:-1]
    is_title = (lines.widths == margins + 1) & (lines.places[lines.starts[1:] - 1] < 0)
    margins = np.minimum(margins, margins[is_title.argmin() :].min())
    kept = np.arange(lines.count) >= np.repeat(lines.starts[:-1] + margins, lines.widths)
    starts = lines.starts - np.concatenate([[0], margins.cumsum()])
    # An empty cell holds its own offset, so the line can be made to begin just after it.
    offsets = np.where(margins, lines.digits[lines.starts[:-1] + margins - 1] + 1, lines.offsets)
    digits, places = lines.digits[kept], lines.places[kept]
    return replace(lines, digits=digits, places=places, starts=starts, offsets=offsets)


def _triplets_error(lines: Cells) -> MatrixError:
    return lines.error(
        0,
        "this looks like a list of edges, or `row column value` triplets with no banner. A file "
        "that lost its Matrix Market banner may hold only half of a symmetric matrix; if every "
        'entry is listed, pass format="triplets" (--format triplets); format="table" reads it as '
        "rows" + f", but of these matrices {NOT_SQUARE}" * (lines.text.square and len(lines) > 3),
    )
