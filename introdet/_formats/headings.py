"""Telling the titles, sizes, headers and labels of a table from its entries."""

import re

from introdet._formats.cells import Cells
from introdet._formats.labels import (
    Label,
    ascends,
    counts,
    decoded,
    increases,
    index_alike,
    is_amount,
    is_index_name,
    is_real_word,
    names_an_index,
)
from introdet._formats.numerals import is_numeral
from introdet._formats.text import BLANKS, COMMA, Shape

_SIZE = r'[\s,;"]*(\d{1,18})(?: *[x×] *| +)(\d{1,18})[\s,;"]*'
_SHORT_NAMES = rb"#(?: ++[A-Za-z]\d*+){2,} *+|# ++(?:0 ++)?1 ++2[ \d]*+"
_MOST_ABOVE = 1000


def count_titles(lines: Cells) -> int:
    """How many lines at the top are prose or a header of words; all, if too many are."""
    for line in range(min(len(lines), _MOST_ABOVE)):
        if not is_prose(lines, line):
            return line
    return len(lines)


def stated_size(lines: Cells, line: int) -> tuple[int, int] | None:
    """The rows and columns, if the line is `n`, `rows columns` or `rows x columns`."""
    cells = lines.line(line)
    if (sizes := lines.naturals(line)) is not None:
        is_padded = any(lines.content(cell).startswith(b"0") for cell in cells if lines.label(cell))
        return (sizes[0], sizes[-1]) if len(sizes) <= 2 and not is_padded else None
    if len(cells) <= 3 and (match := re.fullmatch(_SIZE, decoded(lines.source(line)))):
        return int(match[1]), int(match[2])
    return None


def is_prose(lines: Cells, line: int) -> bool:
    """Whether the line has words, and is no row with a label, a symbol or a slip of the pen."""
    cells = lines.line(line)
    if (lines.places[cells.start : cells.stop] >= 0).all() or stated_size(lines, line):
        return False
    filled = [cell for cell in cells if not lines.is_empty(cell)]
    words = list(map(lines.is_word, filled))
    if len(cells) != lines.last_width:
        return (words[0] and (len(words) <= 2 or any(words[1:]))) or 2 * sum(words) >= len(words)
    if all(words):
        return True
    is_mostly_words = 2 * sum(words[1:]) > len(words) - 1
    return is_mostly_words and (lines.is_empty(cells[0]) or _has_words(lines, line))


def false_comment(lines: Cells, comment: bytes, is_on_top: bool) -> bytes | None:
    """The first cell of a comment that is a row, or `is_on_top` of rows that lack a header."""
    first, *rest = lines.split(comment)
    if not rest or len(rest) + 1 != lines.last_width:
        return None
    if lines.separator == BLANKS:  # too many comments have as many words as a row
        is_aligned = b"  " in comment and len(comment.rstrip()) == len(lines.source(0).rstrip())
        has_names = is_on_top and (is_aligned or re.fullmatch(_SHORT_NAMES, comment))
        return first if has_names and counts(first_column(lines, len(lines))) else None
    has_labels = lines.is_word(lines.starts[-2]) or lines.is_empty(lines.starts[-2])
    is_row = has_labels and all(is_numeral(cell) for cell in rest if cell)
    is_name = is_index_name(first) or (first[1:2].isalpha() and b", " not in comment)
    return first if is_row or (is_on_top and is_name) else None


def fits_above(lines: Cells, shape: Shape, labels: list[Label] | None) -> bool:
    """Whether all that is above the entries is titles, their size and at most one header."""
    above = len(lines) - shape[0]
    if above > _MOST_ABOVE:
        return False
    headers = 0
    for line in range(above):
        if is_prose(lines, line):
            continue
        if _is_numeric_header(lines, line, shape, labels):
            headers += 1
        elif size := stated_size(lines, line):
            if size != shape:
                return False
        elif labels is not None or not _is_numbered_title(lines, line):
            return False
    return headers <= 1


def is_header(lines: Cells, line: int, shape: Shape) -> bool:
    """Whether a line that fits above entries of this shape names their columns."""
    fits = len(lines.line(line)) in (shape[1], lines.last_width)
    return fits and stated_size(lines, line) != shape and not is_caption(lines, line)


def has_labels(lines: Cells, shape: Shape) -> bool:
    """Whether the last lines are labels, beside entries of this shape."""
    height, width = shape
    above = len(lines) - height
    cells = lines.starts[above:-1].tolist()
    labels = first_column(lines, height)
    if any(map(lines.is_empty, cells)) or not fits_above(lines, shape, labels):
        return False
    if all(map(lines.is_word, cells)):
        # A `(1, 1)  5` is a print of a sparse matrix, and dots stand for rows left out.
        if any(re.fullmatch(r"\.+|[…⋮]", decoded(label)) for label in labels):
            return False
        if width == 1 and re.fullmatch(r"\(\d+, ?\d+\)", decoded(labels[0])):
            return False
        if all(map(is_amount, labels)):
            return has_labelled_rows(lines, height)
        # Otherwise a truncated table would take its header `id,0,1,2` for a row.
        return not is_index_name(labels[0]) or not counts(lines.labels(above)[1:])
    if has_labelled_rows(lines, height):
        return True
    # pandas counts from 0. So does the first column of a truncated table of distances, but then
    # the first row does too.
    untitled = all(len(lines.line(line)) <= width for line in range(above))
    is_count = labels == list(range(height)) and not counts(lines.labels(above))
    return height > 1 and untitled and is_count


def has_labelled_rows(lines: Cells, height: int, surely: bool = False) -> bool:
    return any(shows_labels(lines, line, height, surely) for line in range(len(lines) - height))


def shows_labels(lines: Cells, line: int, height: int, surely: bool = False) -> bool:
    """Whether the line is a header that marks the first cells of the last lines as labels.

    With `surely`, a corner that is only unlike the other names is not enough.
    """
    width = lines.last_width
    if width < 2 or len(lines.line(line)) < width - 1:
        return False
    names, labels = lines.labels(line), first_column(lines, height)
    if len(names) > width:  # the last columns are empty, or this is a title
        return lines.separator != BLANKS and is_index_name(names[0]) and b"" not in names[1:]
    if len(names) < width:
        return _lacks_corner(lines, line, names, labels, surely)
    corner, *names = names
    if isinstance(corner, int) or names == labels:
        return not isinstance(corner, int)
    if corner == b"":
        # Other numbers could be a row of the matrix, whose first cell is empty.
        return is_prose(lines, line) or index_alike(names, labels)
    if _is_above_index_name(lines, line, height):
        return True
    if corner in (b"i", b"I"):  # as in i, j, k
        return counts(labels) and not surely
    is_distinct = len(set(labels)) == len(labels)
    if is_index_name(corner):
        return is_distinct and (not is_sentence(lines, line) or counts(labels))
    if counts(names):
        return is_real_word(corner) and len(names) > 1
    if surely or len(names) < 2 or is_caption(lines, line):
        return False
    if not (increases(labels) if lines.text.square else is_distinct):
        return False
    first_row = lines.labels(len(lines) - height)
    return not is_sentence(lines, line) and names_an_index(corner, names, labels, first_row)


def _is_above_index_name(lines: Cells, line: int, height: int) -> bool:
    """Whether one word stands between the line and the rows, as in pandas' print of a crosstab."""
    below = line + 1
    if below + 1 + height != len(lines) or len(lines.line(below)) != 1:
        return False
    is_aligned = len(lines.source(line).rstrip()) == len(lines.source(len(lines) - 1).rstrip())
    is_padded = lines.separator in lines.source(below)
    is_name = lines.is_word(lines.starts[below]) and not is_caption(lines, below)
    fits = is_aligned if lines.separator == BLANKS else is_padded
    return is_name and fits and not is_caption(lines, line)


def _lacks_corner(
    lines: Cells, line: int, names: list[Label], labels: list[Label], surely: bool
) -> bool:
    """Whether a line with one cell fewer than a row is a header, as R and pandas print one."""
    if names == labels:
        return len(labels) > 1
    header, row = lines.source(line).rstrip(), lines.source(len(lines) - 1).rstrip()
    is_aligned = len(header) == len(row) or _indent(header) == 1
    is_indented = is_aligned and _indent(header) > _indent(row)
    is_set_apart = is_indented or (row.startswith(b'"') and not row.endswith(b'"'))
    if not is_prose(lines, line):
        do_count = counts(names) and counts(labels)
        return len(labels) > 1 and (do_count or (is_set_apart and index_alike(names, labels)))
    # With nothing to set the labels apart, a title of so many words looks the same.
    is_index = not surely and (counts(labels) if is_spaced(lines, line) else ascends(labels))
    are_words = all(map(lines.is_word, lines.line(line))) and not is_sentence(lines, line)
    are_names = are_words and (len(names) > 1 or names == [b"V1"])
    return not is_caption(lines, line) and (is_set_apart or (is_index and are_names))


def _is_numeric_header(lines: Cells, line: int, shape: Shape, labels: list[Label] | None) -> bool:
    height, width = shape
    if len(lines.line(line)) not in (width, width + 1):
        return False
    names = lines.labels(line)
    if labels is None:
        # A header 1, 2, 3 is not accepted: too many tables that are not square begin so.
        return names == list(range(width))
    if len(names) > width and not is_index_name(corner := names.pop(0)):
        return isinstance(corner, bytes) and names == labels
    if stated_size(lines, line) == shape and height > 1:
        return False
    if all(map(lines.is_word, lines.starts[-height - 1 : -1])):
        return names == labels or counts(names) or lines.is_empty(lines.starts[line])
    return names == labels or shows_labels(lines, line, height)


def _is_numbered_title(lines: Cells, line: int) -> bool:
    """Whether the line is a title like `Run 4 2`, rather than a row or a header `city,0,1`."""
    first, *rest = lines.labels(line)
    if not lines.is_word(lines.starts[line]):
        return False
    if len(rest) + 1 != lines.last_width:
        return _has_words(lines, line) or len(rest) < lines.last_width
    if len(rest) > 1 and counts(rest):
        return False
    is_header = not is_spaced(lines, line) or (len(rest) > 2 and ascends(rest))
    return is_caption(lines, line) or (is_real_word(first) and not is_header)


def is_spaced(lines: Cells, line: int) -> bool:
    """Whether the cells are parted as the words of prose are: by spaces, or commas and spaces."""
    unquoted = re.sub(rb'"[^"]*+"', b"", lines.source(line))
    return lines.separator == BLANKS or (lines.separator == COMMA and b", " in unquoted)


def is_caption(lines: Cells, line: int) -> bool:
    """Whether the line is surely no header, however many words it has."""
    return bool(re.search(rb"(?i)matri[xcz]|=|:[\s,;]*$|^\w+: |^[-*_ \t]*$", lines.source(line)))


def is_sentence(lines: Cells, line: int) -> bool:
    """Whether words between spaces have a capital and then none, or are not all names."""
    sentence = rb"^ *[A-Z][a-z]++ ++[a-z]{2}|[/>(,^]|(?<!\S)\d"
    return lines.separator == BLANKS and bool(re.search(sentence, lines.source(line)))


def _has_words(lines: Cells, line: int) -> bool:
    return is_caption(lines, line) or any(map(is_real_word, lines.labels(line)))


def first_column(lines: Cells, height: int) -> list[Label]:
    return list(map(lines.label, lines.starts[-height - 1 : -1].tolist()))


def _indent(source: bytes) -> int:
    return len(source) - len(source.lstrip(b" "))
