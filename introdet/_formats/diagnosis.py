"""Saying what is wrong with a text that makes no matrix."""

import re

import numpy as np

from introdet._formats import titles
from introdet._formats.cells import Cells
from introdet._formats.coordinates import check_count
from introdet._formats.headings import count_titles, is_prose, shows_labels, stated_size
from introdet._formats.text import HEAD_BYTES, NOT_SQUARE, Text
from introdet._inputs.limits import MAX_DENSE_DIMENSION
from introdet_engine.errors import MatrixError

_SAVE = "save the matrix to a file, as CSV or Matrix Market, instead of printing it"
_GAP = r"(?:\.\.\.?|…|<< ?\d+ ?>>)"
# Whole texts of a kind that is not read. These are truer causes than the first cell that fails.
_KINDS = {
    rf"(?:\d\.?|[\]}}])[ \t,;&|]+{_GAP}[ \t,;&|]*[-\d\]}}]|^{_GAP}(?:[ \t,&|]|$)"
    r"|[⋮⋯⋱]|\\[lcvd]?dots|\[\+\+\+\]"
    r"|reached (?:getOption|'max')|\d+ (?:rows|columns)\b.* omitted": (
        f"the print is abridged, and entries are missing; {_SAVE}"
    ),
    r"\w  +\\$|↪|\d +>$": f"the print is wrapped into blocks of columns; {_SAVE}",
    r"^\(\d+, ?\d+\)[ \t]+(?:-> )?\S+$|[\u2801-\u28ff]": (
        f"this is a print of a sparse matrix, which need not show all of it; {_SAVE}"
    ),
    r"(?i)^[RCPI][SUHZR][AE](?: +\d+){3,4}$": (
        "this is a Harwell-Boeing file, which is not read; convert it to Matrix Market"
    ),
    r'"[^"]*" ?: ?[-\d{"]|[\]\d], ?"[^"]*" ?:': (
        'this is a JSON object; save the list of rows alone, as by to_json(orient="values")'
    ),
    r"^(?:\w+ ?:?= ?)?<+ ?-?\d+ ?[,|]": "Maple's angle brackets are not read; print it by lprint",
}


def true_cause(text: Text, error: MatrixError) -> MatrixError:
    """The error, unless the text is of a kind that explains it better."""
    size = len(text.data)
    for start, stop in (0, HEAD_BYTES), (max(HEAD_BYTES, size - HEAD_BYTES), size):
        for offset, line, is_comment in titles.lines_of(text, start, stop):
            for pattern, message in () if is_comment else _KINDS.items():
                if re.search(pattern, line):
                    return text.error(offset, message)
    return error


def diagnosis(whole: Cells) -> MatrixError:
    """The likeliest fault of a table with some row below its titles. A bad cell raises its own."""
    top = count_titles(whole)
    lines = whole.after(top)
    titles.refuse_qualifiers(whole.text, int(lines.offsets[min(1, len(lines) - 1)]))
    if error := _unseparated(lines) or _triangle(lines) or _interruption(lines):
        return error
    size, rest = stated_size(lines, 0), lines.after(1)
    # Only whole rows below a line tell it from the first of a column or a triangle.
    if (
        size
        and len(rest)
        and (size[1] == rest.widths[0] > 2 or rest.widths[0] > 2 == len(lines.line(0)))
    ):
        lines.shape(*size, MAX_DENSE_DIMENSION)
        lines.values(rest.everything())
        check_count(lines.text, int(lines.offsets[0]), rest.count, size[0] * size[1])
    has_corner = lines.is_empty(lines.starts[0])
    if labelled := len(rest) > 0 and (has_corner or shows_labels(whole, top, len(rest))):
        lines = rest
    first_cells = lines.starts[:-1]
    labelled = (
        labelled
        or any(shows_labels(whole, line, len(lines)) for line in range(top))
        or (len(lines) > 1 and all(map(lines.is_word, first_cells[1:])))
    )
    cells = np.arange(lines.starts[0], lines.starts[-1])
    lines.values(np.delete(cells, first_cells - cells[0]) if labelled else cells)
    return wrong_shape(lines, labelled)


def _unseparated(lines: Cells) -> MatrixError | None:
    if not 1 < len(lines) == lines.count == len(lines.content(lines.starts[0])):
        return None
    rows = [lines.content(cell) for cell in lines.starts[:-1]]
    if any(len(row) != len(rows) or row.strip(b"01+-") for row in rows):
        return None
    return lines.error(0, "the entries have nothing between them; separate them by spaces")


def _triangle(lines: Cells) -> MatrixError | None:
    top = len(lines) > 3 and stated_size(lines, 0) is not None
    steps = np.diff(lines.widths[top:]).tolist()
    if len(steps) > 1 and set(steps) in ({1}, {-1}):
        return lines.error(0, "the rows form a triangle; write the matrix out in full")
    return None


def _interruption(lines: Cells) -> MatrixError | None:
    """Text below the first row: a second header or title, or a footer."""
    for line in np.flatnonzero(lines.places[lines.starts[:-1]] < 0).tolist():
        if line and len(lines.line(line)) != len(lines.line(line - 1)) and is_prose(lines, line):
            if line == len(lines) - 1:
                return lines.error(line, "text follows the rows; remove it, or put # before it")
            message = "text interrupts the rows: the file holds several matrices, or a print"
            return lines.error(line, f"{message} that is wrapped into blocks of columns")
    return None


def wrong_shape(lines: Cells, labelled: bool) -> MatrixError:
    widths, last = lines.widths - labelled, len(lines) - 1
    counts = np.bincount(widths)
    usual = int(widths[0] if counts[widths[0]] == counts.max() else counts.argmax())
    if len(ragged := np.flatnonzero(widths != usual)):
        line, found = ragged[0], widths[ragged[0]]
        is_cut = line == last and lines.text.ends_within_line
        hint = "; the file may be truncated" if is_cut else "; a cell may be empty"
        message = f"the row has {found} entries where others have {usual}"
        return lines.error(line, message + hint * bool(found < usual))
    if len(lines) == usual or not lines.text.square:
        return lines.error(
            0,
            "the first column may hold labels or entries; remove the labels and the header, "
            "or fill in the empty cell above",
        )
    message = f"the table ends here as {len(lines)}×{usual}{' beside its labels' * labelled}"
    message += f", and {NOT_SQUARE}"
    if labelled:
        message += "; if the first column holds entries, remove the header" * (last == usual)
    elif len(lines) == usual + 1:
        message += "; if it has a header of numbers or a row of totals, remove that"
    elif len(lines) == usual - 1:
        message += "; if it has a column of numeric labels, remove that"
    return lines.error(last, message)
