"""Telling the titles, sizes, headers and labels of a table from its entries."""

import re

from introdet._formats.cells import Cells
from introdet._formats.labels import (
    Label,
    ascends,
    counts,
    decoded,
    heads_columns,
    increases,
    index_alike,
    is_amount,
    is_index_name,
    is_real_word,
    names_an_index,
)
from introdet._formats.text import BLANKS, TAB

_SIZE = r'[\s,;"]*(\d{1,18})(?: *[x×] *| +)(\d{1,18})[\s,;"]*'
_TOTAL = rb"(?i)(?:grand |row |column )?totals?|sum|all"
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


def fits_above(lines: Cells, n: int, labels: list[Label] | None) -> bool:
    """Whether all that is above the last n lines is titles, their size and at most one header."""
    above = len(lines) - n
    if above > _MOST_ABOVE:
        return False
    headers = 0
    for line in range(above):
        if _begins_matrix(lines, line, n):
            raise lines.error(line, "a row follows the name, and with it the table is not square")
        if len(lines.line(line)) == n and all(map(is_amount, _line(lines, line))) and not labels:
            raise lines.cell_error(lines.starts[line], "may be an entry, but is not a plain number")
        if is_prose(lines, line):
            continue
        if _is_numeric_header(lines, line, n, labels):
            headers += 1
        elif size := stated_size(lines, line):
            if size != (n, n):
                return False
        elif labels is not None or not _is_numbered_title(lines, line):
            return False
    return headers <= 1


def is_header(lines: Cells, line: int, n: int) -> bool:
    """Whether a line that fits above a matrix of order n names its columns."""
    fits = len(lines.line(line)) in (n, lines.last_width) and stated_size(lines, line) != (n, n)
    return fits and not _is_caption(lines, line)


def has_labels(lines: Cells, n: int) -> bool:
    """Whether the last n lines, of n + 1 cells each, begin with labels."""
    above = len(lines) - n
    cells = lines.starts[above:-1].tolist()
    labels = _first_column(lines, n)
    if any(map(lines.is_empty, cells)) or not fits_above(lines, n, labels):
        return False
    if all(map(lines.is_word, cells)):
        # A lone `(1, 1)  5` is a print of a sparse matrix, and dots stand for rows left out.
        if any(re.fullmatch(r"\.+|[…⋮]", decoded(label)) for label in labels):
            return False
        if n == 1 and re.fullmatch(r"\(\d+, ?\d+\)", decoded(labels[0])):
            return False
        if all(map(is_amount, labels)):
            return any(shows_labels(lines, line, n) for line in range(above))
        # Otherwise a truncated table would take its header `id,0,1,2` for a row.
        return not is_index_name(labels[0]) or not counts(_line(lines, above)[1:])
    if any(shows_labels(lines, line, n) for line in range(above)):
        return True
    # pandas counts from 0. So does the first column of a truncated table of distances, but then
    # the first row does too.
    untitled = all(len(lines.line(line)) <= n for line in range(above))
    return n > 1 and untitled and labels == list(range(n)) and not counts(_line(lines, above))


def shows_labels(lines: Cells, line: int, height: int) -> bool:
    """Whether the line is a header that marks the first cells of the last lines as labels."""
    width = lines.last_width
    if width < 2 or len(lines.line(line)) < width - 1:
        return False
    names, labels = _line(lines, line), _first_column(lines, height)
    if len(names) > width:  # the last columns are empty, or this is a title
        return lines.separator != BLANKS and is_index_name(names[0]) and b"" not in names[1:]
    if len(names) < width:
        return _lacks_corner(lines, line, names, labels)
    corner, *names = names
    if isinstance(corner, int) or names == labels:
        return not isinstance(corner, int)
    if corner == b"":
        # Other numbers could be a row of the matrix, whose first cell is empty.
        return is_prose(lines, line) or index_alike(names, labels)
    if _is_above_index_name(lines, line, height):
        return True
    if corner in (b"i", b"I"):  # as in i, j, k
        return counts(labels)
    if is_index_name(corner):
        is_distinct = len(set(labels)) == len(labels)
        return is_distinct and (not _is_sentence(lines, line) or counts(labels))
    if counts(names):
        return is_real_word(corner) and len(names) > 1
    if len(names) < 2 or not increases(labels) or _is_caption(lines, line):
        return False
    first_row = _line(lines, len(lines) - height)
    return not _is_sentence(lines, line) and names_an_index(corner, names, labels, first_row)


def _is_above_index_name(lines: Cells, line: int, height: int) -> bool:
    """Whether one word stands between the line and the rows, as in pandas' print of a crosstab."""
    below = line + 1
    if below + 1 + height != len(lines) or len(lines.line(below)) != 1:
        return False
    is_aligned = len(lines.source(line).rstrip()) == len(lines.source(len(lines) - 1).rstrip())
    is_padded = lines.separator in lines.source(below)
    is_name = lines.is_word(lines.starts[below]) and not _is_caption(lines, below)
    fits = is_aligned if lines.separator == BLANKS else is_padded
    return is_name and fits and not _is_caption(lines, line)


def _lacks_corner(lines: Cells, line: int, names: list[Label], labels: list[Label]) -> bool:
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
    is_index = ascends(labels) if lines.separator == TAB else counts(labels)
    are_names = (len(names) > 1 or names == [b"V1"]) and not _is_sentence(lines, line)
    return not _is_caption(lines, line) and (is_set_apart or (is_index and are_names))


def refuse_totals(lines: Cells, n: int) -> None:
    """Of a table with labels, whose last row sums the others."""
    last = lines.starts[-2]
    if n > 2 and re.fullmatch(_TOTAL, lines.content(last)):
        raise lines.cell_error(last, "labels a row of totals; remove it, and any column of totals")


def refuse_doubtful_header(lines: Cells, n: int) -> None:
    """Of a table with labels, whose header may be a row of symbols, or whose row a header."""
    above = (line for line in range(len(lines) - n) if len(lines.line(line)) == n + 1)
    header = next((line for line in above if not _is_caption(lines, line)), None)
    top, labels = len(lines) - n, _first_column(lines, n)
    if header is None:
        entries = list(map(lines.label, (lines.starts[top:-1] + 1).tolist()))
        has_header = any(is_header(lines, line, n) for line in range(top))
        if not has_header and heads_columns(_line(lines, top), labels, entries):
            raise lines.cell_error(
                lines.starts[top],
                f"may begin a header, above a table of {n - 1}×{n}; if it labels a row, put a "
                "header above it",
            )
        return
    corner, *names = _line(lines, header)
    if n > 2 and corner == names[0] == b"" and b"" not in names[1:]:
        message = "the header has two empty cells, as above two columns of labels; keep only one"
        raise lines.error(header, message)
    has_words = any(map(is_real_word, [corner, *names, *labels]))
    if not is_index_name(corner) and (corner in labels or not has_words):
        raise lines.cell_error(
            lines.starts[header],
            "may be an entry, but is not a number; if the first row and column are labels, "
            "empty the corner cell or name it id",
        )


def _is_numeric_header(lines: Cells, line: int, n: int, labels: list[Label] | None) -> bool:
    if len(lines.line(line)) not in (n, n + 1):
        return False
    names = _line(lines, line)
    if labels is None:
        # A header 1, 2, 3 is not accepted: too many tables that are not square begin so.
        return names == list(range(n))
    if len(names) > n and not is_index_name(corner := names.pop(0)):
        return isinstance(corner, bytes) and names == labels
    if stated_size(lines, line) == (n, n) and n > 1:
        return False
    if all(map(lines.is_word, lines.starts[-n - 1 : -1])):
        return names == labels or counts(names) or lines.is_empty(lines.starts[line])
    return names == labels or shows_labels(lines, line, n)


def _is_numbered_title(lines: Cells, line: int) -> bool:
    """As `Run 4 2` or `n = 3`, but neither a row with a symbol nor a header `city,0,1`."""
    first, *rest = _line(lines, line)
    if not lines.is_word(lines.starts[line]):
        return False
    if len(rest) + 1 != lines.last_width:
        return _has_words(lines, line) or len(rest) < lines.last_width
    if len(rest) > 1 and counts(rest):
        return False
    source = lines.source(line)
    is_spaced = TAB not in source and (lines.separator == BLANKS or b", " in source)
    is_header = not is_spaced or (len(rest) > 2 and ascends(rest))
    return _is_caption(lines, line) or (is_real_word(first) and not is_header)


def _begins_matrix(lines: Cells, line: int, n: int) -> bool:
    """Whether the line is `name =` and a row."""
    cells = lines.line(line)
    if n < 2 or len(cells) <= n or not lines.content(cells[-n - 1]).endswith(b"="):
        return False
    return bool((lines.places[cells[-n:]] >= 0).all()) and _line(lines, line)[-n:] != [n, n]


def _is_caption(lines: Cells, line: int) -> bool:
    """Whether the line is surely no header, however many words it has."""
    return bool(re.search(rb"(?i)matri[xcz]|=|:[\s,;]*$|^\w+: |^[-*_ \t]*$", lines.source(line)))


def _is_sentence(lines: Cells, line: int) -> bool:
    """Whether words between spaces have a capital and then none, or are not all names."""
    sentence = rb"^ *[A-Z][a-z]++ ++[a-z]{2}|[/>(,^]|(?<!\S)\d"
    return lines.separator == BLANKS and bool(re.search(sentence, lines.source(line)))


def _has_words(lines: Cells, line: int) -> bool:
    return _is_caption(lines, line) or any(map(is_real_word, _line(lines, line)))


def _line(lines: Cells, line: int) -> list[Label]:
    return list(map(lines.label, lines.line(line)))


def _first_column(lines: Cells, height: int) -> list[Label]:
    return list(map(lines.label, lines.starts[-height - 1 : -1].tolist()))


def _indent(source: bytes) -> int:
    return len(source) - len(source.lstrip(b" "))
