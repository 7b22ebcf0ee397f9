"""Telling the titles, sizes, headers and labels of a table from its entries."""

import re

from introdet._formats.cells import Cells

Label = int | bytes

_SIZE_IN_ONE_CELL = re.compile(rb"(\d{1,18}) *[ x] *(\d{1,18})")
_INDEX_NAMES = re.compile(
    rb"|#|id|idx|index|i|key|label|name|no\.?|node|nr\.?|row|rows|vertex|unnamed: 0", re.IGNORECASE
)
_MOST_ABOVE = 1000


def count_titles(lines: Cells) -> int:
    """How many lines at the top are prose or a header of words; all, if too many are."""
    for line in range(min(len(lines), _MOST_ABOVE)):
        if not _is_prose(lines, line):
            return line
    return len(lines)


def stated_size(lines: Cells, line: int) -> tuple[int, int] | None:
    """The rows and columns, if the line is `n` or `rows columns`."""
    sizes = lines.naturals(line)
    if sizes is not None:
        return (sizes[0], sizes[-1]) if len(sizes) <= 2 else None
    cells = lines.line(line)
    only = lines.label(cells[0])
    if len(cells) == 1 and isinstance(only, bytes) and (match := _SIZE_IN_ONE_CELL.fullmatch(only)):
        return int(match[1]), int(match[2])
    return None


def fits_above(lines: Cells, n: int, labels: list[Label] | None) -> bool:
    """Whether all that is above the last n lines is titles, their size and at most one header."""
    above = len(lines) - n
    if above > _MOST_ABOVE:
        return False
    headers = 0
    for line in range(above):
        if _is_prose(lines, line):
            continue
        if _is_numeric_header(lines, line, n, labels):
            headers += 1
        elif size := stated_size(lines, line):
            if size != (n, n):
                return False
        elif labels is not None or not lines.is_word(lines.starts[line]):
            return False
    return headers <= 1


def has_labels(lines: Cells, n: int) -> bool:
    """Whether the last n lines, of n + 1 cells each, surely begin with labels."""
    above = len(lines) - n
    cells = lines.starts[above:-1].tolist()
    labels = list(map(lines.label, cells))
    if any(map(lines.is_empty, cells)) or not fits_above(lines, n, labels):
        return False
    if all(map(lines.is_word, cells)):
        # Otherwise a truncated table would take its header `id,0,1,2` for a row.
        return not _is_index_name(labels[0]) or not _counts(_line(lines, above)[1:])
    if any(_leaves_room_for(labels, lines, line) for line in range(above)):
        return True
    # pandas counts from 0. So does the first column of a truncated table of distances, but then
    # the first row does too.
    untitled = all(len(lines.line(line)) <= n for line in range(above))
    return n > 1 and untitled and labels == list(range(n)) and not _counts(_line(lines, above))


def begins_with_header(lines: Cells) -> bool:
    """Whether the first line is a count with a corner to its left, as pandas writes one."""
    corner, *names = _line(lines, 0)
    return len(lines) > 1 and bool(names) and _is_index_name(corner) and _counts(names)


def _line(lines: Cells, line: int) -> list[Label]:
    return list(map(lines.label, lines.line(line)))


def _is_prose(lines: Cells, line: int) -> bool:
    """Whether the line has words, and is no row with a label or a slip of the pen."""
    cells = lines.line(line)
    if (lines.places[cells.start : cells.stop] >= 0).all() or stated_size(lines, line):
        return False
    filled = [cell for cell in cells if not lines.is_empty(cell)]
    words = list(map(lines.is_word, filled))
    if len(cells) != len(lines.line(len(lines) - 1)):
        return (words[0] and (len(words) <= 2 or any(words[1:]))) or 2 * sum(words) >= len(words)
    return all(words) or 2 * sum(words[1:]) > len(words) - 1


def _is_numeric_header(lines: Cells, line: int, n: int, labels: list[Label] | None) -> bool:
    if len(lines.line(line)) not in (n, n + 1):
        return False
    names = _line(lines, line)
    if labels is None:
        # A header 1, 2, 3 is not accepted: too many tables that are not square begin so.
        return names == list(range(n))
    if len(names) > n and not _is_index_name(corner := names.pop(0)):
        return isinstance(corner, bytes) and names == labels
    if stated_size(lines, line) == (n, n) and n > 1:
        return False
    if all(map(lines.is_word, lines.starts[-n - 1 : -1])):
        return names == labels or _counts(names) or lines.is_empty(lines.starts[line])
    # Any other numbers could be a matrix whose first cell is empty.
    return names == labels or (_counts(names) and _counts(labels))


def _leaves_room_for(labels: list[Label], lines: Cells, line: int) -> bool:
    """Whether the line is a header that shows a first column of numbers to be labels."""
    n, names = len(labels), _line(lines, line)
    if len(names) == n + 1:
        return _is_index_name(names[0]) or names[1:] == labels
    # A title of n words looks the same as a header with no corner.
    return len(names) == n and n > 1 and (names == labels or _counts(labels))


def _is_index_name(label: Label) -> bool:
    return isinstance(label, bytes) and bool(_INDEX_NAMES.fullmatch(label))


def _counts(labels: list[Label]) -> bool:
    return any(labels == list(range(first, first + len(labels))) for first in (0, 1))
