"""What makes a table doubtful though its cells fit a layout: lost rows, margins and points."""

import re
from itertools import takewhile

from introdet._formats import titles
from introdet._formats.cells import Cells
from introdet._formats.headings import first_column, is_caption, is_header, is_sentence, is_spaced
from introdet._formats.labels import (
    decoded,
    heads_columns,
    is_amount,
    is_index_name,
    is_real_word,
    is_series,
)
from introdet._formats.numerals import is_numeral
from introdet._formats.text import BLANKS, COMMA, SEMICOLON, TAB, Shape, quoted
from introdet_engine.arrays import Integers, Objects

_POINT_OR_THOUSANDS = rb"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\d.eE])"
_SURE_POINT = rb"\.(?:(?<=\d{4}\.)|(?<=\D0\.)|(?<=\d\.)(?!\d{3}(?![\deE])))"
_DECIMAL_COMMA = rb'(?m)(?:^|[;\t"]) *+[-+]?\d++,\d++ *+(?:$|[;\t"])'
_QUOTED_DECIMAL_COMMA = rb'"[-+]?\d++,\d++"'
_EMPTY_ROW = rb'\n[ "]*+%c[ ",;\t]*+\n'
_NAME = rb".*(?:=|<-|(?<!\d):|:(?= ))"
_ROUNDING = 100  # a total may be off by one part in so many


def refuse_doubtful_layout(
    lines: Cells, matrix: Integers | Objects, has_labels: bool, is_settled: bool
) -> None:
    """Check what is above the matrix, and its edges. `is_settled` says that its height is known."""
    shape, top = matrix.shape, len(lines) - len(matrix)
    if top:
        _refuse_lost_row(lines, top - 1, shape, has_labels)
    # Distinct labels show that a gap is neither a row nor the end of the matrix.
    if not is_settled and not (has_labels and len(set(first_column(lines, shape[0]))) == shape[0]):
        titles.refuse_gaps(lines.text, int(lines.offsets[top]), int(lines.offsets[-1]), shape)
    if has_labels:
        _refuse_doubtful_header(lines, shape, is_settled)
    elif lines.separator != BLANKS and lines.labels(top) == list(range(shape[1])):
        empty_row = re.compile(_EMPTY_ROW % lines.separator)
        if row := empty_row.search(lines.text.data, int(lines.offsets[top])):
            message = "the cells are empty, and the first line may be a header rather than a row"
            raise lines.text.error(row.start() + 1, f"{message}; remove one of the two lines")
    _refuse_margins(lines, matrix, has_labels)


def name_before_row(lines: Cells, line: int, width: int) -> bytes:
    """What stands before the numbers, if the line ends with as many as a row has."""
    source = lines.source(line).partition(b" # ")[0]
    name = match[0] if (match := re.match(_NAME, source)) else b""
    cells = lines.split(source[len(name) :])
    numbers = takewhile(lambda cell: is_numeral(cell) and cell[-1] != COMMA, reversed(cells))
    if len(list(numbers)) != width:
        return b""
    return name + b" ".join(cells[:-width])


def _refuse_lost_row(lines: Cells, line: int, shape: Shape, has_labels: bool) -> None:
    """Refuse the line just above the entries, if it may be a row, or a header of more columns."""
    cells = lines.labels(line)
    if len(cells) == shape[1] and not has_labels and all(map(is_amount, cells)):
        raise lines.cell_error(lines.starts[line], "may be an entry, but is not a plain number")
    words = list(map(lines.is_word, lines.line(line)))
    is_size = shape[1] == 1 or shape in (tuple(cells[:2]), tuple(cells[-2:]))
    is_named = any(name_before_row(lines, line, n) for n in (shape[1], lines.last_width))
    is_remarked = True in words and words.index(True) == lines.last_width
    is_row = (is_named or is_remarked) and not (is_size and lines.text.square)
    if is_row and not is_header(lines, line, shape):
        message = "a row follows the name" if is_named else "words follow a row"
        raise lines.error(line, f"{message}; keep only the numbers, or put # before the line")
    if is_spaced(lines, line) or is_caption(lines, line) or len(cells) == lines.last_width:
        return
    if len(cells) > lines.last_width and b"" not in cells:
        message = "the line may name more columns than the rows have; fill them in, or remove it"
        raise lines.error(line, message)
    is_below_header = line > 0 and lines.is_empty(lines.starts[line - 1])
    if has_labels and words[0] and not any(words[1:]) and (len(cells) > 1 or is_below_header):
        raise lines.cell_error(lines.starts[line], "may label a row with empty cells; fill them in")


def _refuse_doubtful_header(lines: Cells, shape: Shape, is_settled: bool) -> None:
    """Refuse a table with labels whose header may be a row of symbols, or whose row a header."""
    (height, width), top = shape, len(lines) - shape[0]
    headers = [line for line in range(top) if is_header(lines, line, shape)]
    labels = first_column(lines, height)
    entries = list(map(lines.label, (lines.starts[top:-1] + 1).tolist()))
    marked = [decoded(label).startswith(("#", "%")) for label in labels]
    if not is_settled and any(marked) and not all(marked):
        message = f"may begin a comment; remove it, or put the line `# {height}x{width}` first"
        raise lines.cell_error(lines.starts[top + marked.index(True)], message)
    is_named = lines.is_word(lines.starts[top])
    if is_named and not headers and heads_columns(lines.labels(top), labels, entries, is_settled):
        raise lines.cell_error(
            lines.starts[top],
            f"may begin a header, above a table of {height - 1}×{width}; if it labels a row, put "
            "a header above it, and if not, empty this cell",
        )
    for header in [line for line in headers if len(lines.line(line)) > width][:1]:
        corner, *names = lines.labels(header)
        if width > 2 and corner == names[0] == b"" and b"" not in names[1:]:
            message = "the header has two empty cells, as above two columns of labels; keep one"
            raise lines.error(header, message)
        has_words = any(map(is_real_word, [corner, *names, *labels]))
        if not is_index_name(corner) and (corner in labels or not has_words):
            raise lines.cell_error(
                lines.starts[header],
                "may be an entry, but is not a number; if the first row and column are labels, "
                "empty the corner cell or name it id",
            )


def _refuse_margins(lines: Cells, matrix: Integers | Objects, has_labels: bool) -> None:
    """Refuse a first or last row or column that has a name of its own and sums the others.

    One of a series, as c is after a and b, has no name of its own: that matrix is just singular.
    """
    (height, width), top = matrix.shape, len(lines) - len(matrix)
    axes = [("row", first_column(lines, height), top, matrix)] if has_labels else []
    for line in [line for line in range(top) if len(lines.line(line)) >= width][-1:]:
        is_long = not has_labels and len(lines.line(line)) > width and is_sentence(lines, line)
        if not (is_spaced(lines, line) and (is_long or is_caption(lines, line))):
            axes.append(("column", lines.labels(line)[-width:], line, matrix.T))
    for kind, names, line, rows in axes:
        for end in (0, len(rows) - 1) if len(rows) > 2 and not is_series(names) else ():
            columns = (column.tolist() for column in rows.T)
            gaps = ((sum(column) - 2 * column[end], column[end]) for column in columns)
            if rows[end].any() and all(_ROUNDING * abs(gap) <= abs(total) for gap, total in gaps):
                raise lines.error(
                    line + end * (kind == "row"),
                    f"{quoted(decoded(names[end]).encode())} may label a {kind} of totals, as it "
                    f"sums the others; remove it, or if it holds entries, the names of the {kind}s",
                )


def refuse_doubtful_points(rows: Cells, entries: int) -> None:
    """Refuse `1.500` where the point may group thousands.

    Spreadsheets that group them so write decimal commas, and semicolons or tabs between the cells.
    """
    text, start = rows.text, int(rows.offsets[0])
    if rows.separator not in (COMMA, SEMICOLON, TAB) or b"." not in text.data:
        return
    comma = _QUOTED_DECIMAL_COMMA if rows.separator == COMMA else _DECIMAL_COMMA
    if COMMA not in text.data or not re.compile(comma).search(text.data, start):
        is_fixed_format = rows.separator == TAB and text.data.count(b".", start) >= entries
        if rows.separator == COMMA or is_fixed_format:
            return
        if re.compile(_SURE_POINT).search(text.data, start):
            return
    if match := re.compile(_POINT_OR_THOUSANDS).search(text.data, start):
        raise text.error(
            match.start(),
            f"the point in {quoted(match[0])} may mark decimals or thousands; write numbers "
            "without thousands separators, and decimals with a point and not three places",
        )
