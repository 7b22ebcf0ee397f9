"""Fraction-free elimination on the fronts of a skyline, in Python's or FLINT's integers."""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

cdef enum:
    SMALL_CELL_WORK = 16  # an update of small integers takes as long as so many cache misses
    BITS_PER_WORK = 8


@cython.final
@cython.no_gc
@cython.freelist(8)
cdef class Row:
    cdef public dict cells
    cdef public object denominator


cpdef Row make_row(dict cells, denominator):
    cdef Row row = Row.__new__(Row)
    row.cells, row.denominator = cells, denominator
    return row


@cython.final
cdef class Front:
    cdef public int32_t start, stop, sign
    cdef public object minor
    cdef public dict rows, last_of, first_of

    def __init__(self, start, stop, minor):
        self.start, self.stop, self.minor, self.sign = start, stop, minor, 1
        self.rows, self.last_of, self.first_of = {}, {}, {}

    cdef record_pivot(self, row, column):
        """Pivots are arcs row → column. Each changes the sign, unless it closes a cycle."""
        first, last = self.first_of.pop(row, row), self.last_of.pop(column, column)
        if first != column:
            self.last_of[first], self.first_of[last] = last, first
            self.sign = -self.sign


@cython.final
cdef class Eliminator:
    cdef const int64_t[::1] starts, small
    cdef const int32_t[::1] rows, columns
    cdef const int32_t[:, ::1] first
    cdef object wide, integer, step
    cdef StepCallback callback
    cdef int64_t cell_work
    cdef readonly int64_t advances

    def __init__(self, skyline, small, wide, integer, step):
        self.starts, self.rows, self.columns = skyline.starts, skyline.rows, skyline.columns
        self.first, self.small, self.wide = skyline.first, small, wide
        self.integer, self.step = integer, step
        self.callback = StepCallback(<PyObject *>step, 0)

    def swept(self, int32_t start, int32_t stop):
        cdef Front front = Front(start, start, 1)
        cdef Row row
        cdef int64_t at
        self.cell_work = SMALL_CELL_WORK
        while front.stop < stop:
            for at in range(self.starts[front.stop], self.starts[front.stop + 1]):
                index = self.rows[at]
                value = self.small[at] if self.small[at] else self.wide(at)
                row = front.rows.get(index)
                if row is None:
                    front.rows[index] = make_row({self.columns[at]: value}, 1)
                else:
                    _add(row.cells, self.columns[at], value * row.denominator)
            front.stop += 1
            while self.pivot_once(front):
                pass
        front.minor = self.integer(front.minor)
        for row in front.rows.values():
            row.cells = {column: self.integer(value) for column, value in row.cells.items()}
            row.denominator = self.integer(row.denominator)
        self.advances += 1
        return front

    def joined(self, Front left, Front right, int64_t bits):
        cdef Front front = Front(left.start, right.stop, left.minor * right.minor)
        cdef Row one, other
        cdef dict cells
        self.cell_work = SMALL_CELL_WORK + bits // BITS_PER_WORK
        front.sign, front.rows = left.sign * right.sign, left.rows | right.rows
        front.last_of, front.first_of = left.last_of | right.last_of, left.first_of | right.first_of
        for index, one in left.rows.items():
            if (other := right.rows.get(index)) is not None:
                cells = {}
                self.add_multiple(cells, one.cells, other.denominator, None)
                self.add_multiple(cells, other.cells, one.denominator, None)
                current = one.denominator == left.minor and other.denominator == right.minor
                denominator = front.minor if current else one.denominator * other.denominator
                front.rows[index] = make_row(cells, denominator)
        self.advances += 1
        return front

    def eliminate(self, Front front, int64_t bits):
        cdef Row row
        cdef set reached = set(), delayed_columns = set()
        cdef Py_ssize_t delayed_rows = 0
        self.cell_work = SMALL_CELL_WORK + bits // BITS_PER_WORK
        while self.pivot_once(front):
            pass
        for index, row in front.rows.items():
            if self.is_whole(front, index, 0):
                delayed_rows += 1
                reached.update(row.cells)
            for column in row.cells:
                if self.is_whole(front, column, 1):
                    delayed_columns.add(column)
        if delayed_rows > len(reached) or len(delayed_columns) > len(front.rows) - delayed_rows:
            front.minor, front.rows = 0, {}

    cdef inline bint is_whole(self, Front front, int32_t index, int side) noexcept:
        """Whether the front has had every entry of a row (side 0) or a column (side 1)."""
        return index < front.stop and self.first[index, side] >= front.start

    cdef bint pivot_once(self, Front front) except -1:
        """The first pivot in the order of the dictionaries, which a resumed front finds again."""
        cdef Row row
        for index, row in front.rows.items():
            if self.is_whole(front, index, 0):
                for column in row.cells:
                    if self.is_whole(front, column, 1):
                        self.pivot_on(front, index, row, column)
                        return True
        return False

    cdef pivot_on(self, Front front, index, Row above, column):
        """A row changes all at once, so the front is sound whenever `step` looks at it."""
        cdef Row row
        cdef dict cells
        if above.denominator != front.minor:
            cells = {}
            self.add_multiple(cells, above.cells, front.minor, None)
            self.divide(above, cells, above.denominator, front.minor)
        pivot = above.cells[column]
        for row in front.rows.values():
            if row is not above and (factor := row.cells.get(column)) is not None:
                cells = {}  # (pivot·row − factor·above) / denominator, over the new minor
                self.add_multiple(cells, row.cells, pivot, column)
                self.add_multiple(cells, above.cells, -factor, column)
                self.divide(row, cells, row.denominator, pivot)
        del front.rows[index]
        front.minor = pivot
        if index != column:
            front.record_pivot(index, column)

    cdef add_multiple(self, dict cells, dict source, factor, omitted):
        cdef int32_t skipped = -1 if omitted is None else omitted
        for column, value in source.items():
            if <int32_t>column != skipped:
                _add(cells, column, value * factor)
                count_work(&self.callback, self.cell_work)

    cdef divide(self, Row row, dict cells, divisor, denominator):
        """Make the row cells/divisor, which is exact, over a new denominator."""
        if divisor != 1:
            for column, value in cells.items():
                cells[column] = value // divisor
                count_work(&self.callback, self.cell_work)
        row.cells, row.denominator = cells, denominator
        self.advances += self.cell_work > SMALL_CELL_WORK


cdef inline _add(dict cells, column, value):
    """The value is not zero, and no cell ever is."""
    if (old := cells.get(column)) is None:
        cells[column] = value
    elif total := old + value:
        cells[column] = total
    else:
        del cells[column]
