"""Splitting text into lines and cells, and reading the numbers that fit a machine word."""

import numpy as np

from libc.stdint cimport INT64_MAX, int8_t, int64_t

ctypedef const unsigned char *Cursor

cdef enum:
    _UNREAD = -1
    _EMPTY = -2
    _MOST_PLACES = 127
    _BLANKS = 32
    _NEWLINE = 10
    _QUOTE = 34

UNREAD, EMPTY, MOST_PLACES = _UNREAD, _EMPTY, _MOST_PLACES

cdef struct Cell:
    Cursor start
    Cursor stop


def scan(bytes text, Py_ssize_t start, unsigned char separator):
    """Find the digits and places of each cell, and the first cell and offset of each line.

    `text` ends with a newline. A space as `separator` stands for any run of spaces and tabs.
    Comments, empty cells at the end of a line, and lines with nothing else are left out.

    A cell's value is digits/10^places, with the fewest places. If places is EMPTY, or UNREAD (a
    word, a number too wide, or one that may have been rounded), digits is the cell's offset.
    The first cells have one more element, the count of all cells.
    """
    _check(text, start)
    cdef Cursor base = text
    cdef Cursor at = base + start
    cdef Cursor end = base + len(text)
    cdef Py_ssize_t most_cells, most_lines, count = 0, kept = 0, lines = 0
    cdef Cell cell
    cdef bint may_remark  # among separators, `# of cars` is a name until a number has come
    with nogil:
        most_cells = _most_cells(at, end, separator, &most_lines)
    digits_array, places_array = np.empty(most_cells, np.int64), np.empty(most_cells, np.int8)
    starts_array, offsets_array = np.zeros(most_lines + 1, np.int64), np.empty(most_lines, np.int64)
    cdef int64_t[::1] digits = digits_array, starts = starts_array, offsets = offsets_array
    cdef int8_t[::1] places = places_array
    with nogil:
        while at < end:
            offsets[lines] = at - base
            at = _skip_blanks(at, separator)
            if at[0] != b"#" and at[0] != b"%":
                may_remark = separator == _BLANKS
                while at[0] != _NEWLINE and not (may_remark and at[0] == b"#" and at[1] == b" "):
                    digits[count] = at - base
                    at = _next_cell(at, separator, &cell)
                    places[count] = _read_number(cell.start, cell.stop, &digits[count])
                    count += 1
                    if places[count - 1] != _EMPTY:
                        kept = count
                        may_remark |= _is_digit(cell.stop - 1, cell.stop)
            while at[0] != _NEWLINE:
                at += 1
            at += 1
            count = kept
            if count > starts[lines]:
                lines += 1
                starts[lines] = count
    return (digits_array[:count], places_array[:count],
            starts_array[: lines + 1], offsets_array[:lines])


def cell_at(bytes text, Py_ssize_t offset, unsigned char separator, Py_ssize_t skipped=0):
    """The offset and the unquoted text of the cell `skipped` cells after the one at `offset`."""
    _check(text, offset + 1)
    cdef Cursor base = text
    cdef Cursor at = _skip_blanks(base + offset, separator)
    cdef Cell cell = Cell(at, at)
    for _ in range(skipped + 1):
        offset = at - base
        at = _next_cell(at, separator, &cell)
    return offset, text[cell.start - base : cell.stop - base]


cdef _check(bytes text, Py_ssize_t offset):
    # Every loop stops at a newline, so the last one keeps them all within the text.
    if not 0 <= offset <= len(text) or not text.endswith(b"\n"):
        raise ValueError("need a position within a text that ends with a newline")


cdef Py_ssize_t _most_cells(Cursor at, Cursor end, unsigned char separator,
                            Py_ssize_t *lines) noexcept nogil:
    """Every cell ends at a separator or a newline of its own."""
    cdef Py_ssize_t i, separators = 0, newlines = 0
    cdef unsigned char other = 9 if separator == _BLANKS else separator
    for i in range(end - at):
        separators += (at[i] == separator) | (at[i] == other)
        newlines += at[i] == _NEWLINE
    lines[0] = newlines
    return separators + newlines


cdef inline bint _is_blank(unsigned char c, unsigned char separator) noexcept nogil:
    return c == b" " or (c == b"\t" and separator != b"\t")


cdef inline Cursor _skip_blanks(Cursor at, unsigned char separator) noexcept nogil:
    while _is_blank(at[0], separator):
        at += 1
    return at


cdef inline Cursor _next_cell(Cursor at, unsigned char separator, Cell *cell) noexcept nogil:
    """Find the cell at `at`, less its padding and quotes. Returns where the next one begins."""
    cdef unsigned char other = 9 if separator == _BLANKS else separator
    cell.start = at
    if at[0] == _QUOTE:
        at += 1
        while at[0] != _NEWLINE and (at[0] != _QUOTE or at[1] == _QUOTE):
            at += 2 if at[0] == _QUOTE else 1
    while at[0] != separator and at[0] != other and at[0] != _NEWLINE:
        at += 1
    cell.stop = at
    _trim(cell)
    if cell.stop - cell.start >= 2 and cell.start[0] == _QUOTE and (cell.stop - 1)[0] == _QUOTE:
        cell.start += 1
        cell.stop -= 1
        _trim(cell)
    return at if at[0] == _NEWLINE else _skip_blanks(at + 1, separator)


cdef inline void _trim(Cell *cell) noexcept nogil:
    while cell.start < cell.stop and _is_blank(cell.start[0], _BLANKS):
        cell.start += 1
    while cell.start < cell.stop and _is_blank((cell.stop - 1)[0], _BLANKS):
        cell.stop -= 1


cdef inline bint _is_digit(Cursor at, Cursor stop) noexcept nogil:
    return at < stop and <unsigned char>(at[0] - 48) < 10


cdef inline int8_t _read_number(Cursor at, Cursor stop, int64_t *digits) noexcept nogil:
    """The decimal places of the cell, with its digits written out; or why they are not."""
    if at == stop:
        return _EMPTY
    cdef int64_t sign = 1 - 2 * (at[0] == b"-"), value = 0
    at += (at[0] == b"-") | (at[0] == b"+")
    cdef Cursor first = at
    while _is_digit(at, stop) and at - first < 18:
        value = 10 * value + (at[0] - 48)
        at += 1
    if at < stop or at == first:
        return _read_decimal(first, stop, sign, digits)
    digits[0] = sign * value
    return 0


cdef int8_t _read_decimal(Cursor at, Cursor stop, int64_t sign, int64_t *digits) noexcept nogil:
    # The number is value·10^(zeros + power): zeros join the value only when a digit follows them.
    cdef int64_t value = 0, zeros = 0, power = 0, exponent = 0, exponent_sign
    cdef bint pointed = False, seen = False, scientific, as_printf = False
    cdef Cursor first = at
    while _is_digit(at, stop) or (at < stop and at[0] == b"." and not pointed):
        if at[0] == b".":
            pointed = True
        else:
            seen = True
            power -= pointed
            zeros += 1
            if at[0] != b"0":
                if not _shift(&value, zeros) or value > INT64_MAX - (at[0] - 48):
                    return _UNREAD
                value += at[0] - 48
                zeros = 0
        at += 1
    scientific = at < stop and (at[0] | 32 == b"e" or at[0] | 32 == b"d")
    if scientific:
        as_printf = at - first > 3 and at[1] == b"+"
        at += 1
        exponent_sign = -1 if at[0] == b"-" else 1
        at += at < stop and (at[0] == b"-" or at[0] == b"+")
        seen = seen and _is_digit(at, stop)
        while _is_digit(at, stop) and exponent < 100:
            exponent = 10 * exponent + (at[0] - 48)
            at += 1
        power += exponent_sign * exponent
    if at < stop or not seen or not _shift(&value, zeros + power) or zeros + power < -_MOST_PLACES:
        return _UNREAD
    # Whether a number was rounded is for the caller to judge.
    if power > 0 and value and (as_printf or value >= 1000000):
        return _UNREAD
    if (scientific or pointed) and value >= <int64_t>1 << 53 and zeros + power >= 0:
        return _UNREAD
    digits[0] = sign * value
    return -(zeros + power) if value and zeros + power < 0 else 0


cdef inline bint _shift(int64_t *value, int64_t places) noexcept nogil:
    """Multiply by 10^places, if that is positive. False on overflow."""
    while places > 0 and value[0]:
        if value[0] > INT64_MAX // 10:
            return False
        value[0] *= 10
        places -= 1
    return True
