"""Fraction-free elimination on the fronts of a skyline, in Python's or FLINT's integers."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.ref cimport PyObject
from libc.stdint cimport INT32_MAX, int32_t, int64_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

cdef enum:
    SMALL_CELL_WORK = 16  # an update of small integers takes as long as so many cache misses
    BITS_PER_WORK = 4
    NO_COLUMN = -1


@cython.final
@cython.no_gc
@cython.freelist(8)
cdef class Row:
    cdef readonly int32_t index
    cdef readonly object denominator
    cdef list values  # none is zero
    cdef int32_t *columns  # of the values, ascending, and then INT32_MAX
    cdef Py_ssize_t room

    def __init__(self, index, denominator, cells):
        self.begin(index, denominator, 0)
        for column, value in cells:
            self.add(column, value)

    def __dealloc__(self):
        PyMem_Free(self.columns)

    def cells(self):
        return [(self.columns[at], value) for at, value in enumerate(self.values)]

    cdef Row begin(self, int32_t index, denominator, Py_ssize_t count):
        self.index, self.denominator, self.values = index, denominator, []
        self.reserve(count)
        self.columns[0] = INT32_MAX
        return self

    cdef int reserve(self, Py_ssize_t count) except -1:
        cdef int32_t *grown
        if count >= self.room:
            grown = <int32_t *>PyMem_Realloc(self.columns, (2 * count + 4) * sizeof(int32_t))
            if grown == NULL:
                raise MemoryError
            self.columns, self.room = grown, 2 * count + 4
        return 0

    cdef inline Py_ssize_t find(self, int32_t column) noexcept:
        """Where the column stands, or would stand."""
        cdef Py_ssize_t at = 0
        while self.columns[at] < column:
            at += 1
        return at

    cdef int add(self, int32_t column, value) except -1:
        cdef Py_ssize_t at = self.find(column), count = len(self.values), i
        if self.columns[at] != column:
            self.reserve(count + 1)
            for i in range(count, at - 1, -1):
                self.columns[i + 1] = self.columns[i]
            self.columns[at] = column
            self.values.insert(at, value)
        elif total := self.values[at] + value:
            self.values[at] = total
        else:
            for i in range(at, count):
                self.columns[i] = self.columns[i + 1]
            del self.values[at]
        return 0


cdef Row EMPTY = Row(-1, 1, ())


@cython.final
cdef class Front:
    cdef readonly int32_t start, stop
    cdef public int sign
    cdef public object minor
    cdef public list rows
    cdef public dict last_of, first_of

    def __init__(self, start, stop, minor):
        self.start, self.stop, self.minor, self.sign = start, stop, minor, 1
        self.rows, self.last_of, self.first_of = [], {}, {}

    cdef Py_ssize_t find(self, int32_t index) noexcept:
        """Where the row stands, or −1."""
        cdef Py_ssize_t at = len(self.rows) - 1
        while at >= 0 and (<Row>self.rows[at]).index != index:
            at -= 1
        return at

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
    cdef object wide, integer
    cdef StepCallback callback  # set by each call: to own a `step` of its owner would make a cycle
    cdef int64_t cell_work
    cdef readonly int64_t advances, updates

    def __init__(self, skyline, small, wide, integer):
        self.starts, self.rows, self.columns = skyline.starts, skyline.rows, skyline.columns
        self.first, self.small, self.wide = skyline.first, small, wide
        self.integer = integer

    def swept(self, int32_t start, int32_t stop, step):
        cdef Front front = Front(start, start, 1)
        cdef Row row
        cdef int64_t at
        cdef Py_ssize_t found
        self.pace(0, step)
        while front.stop < stop:
            for at in range(self.starts[front.stop], self.starts[front.stop + 1]):
                value = self.small[at] if self.small[at] else self.wide(at)
                found = front.find(self.rows[at])
                if found < 0:
                    row = (<Row>Row.__new__(Row)).begin(self.rows[at], 1, 1)
                    front.rows.append(row)
                else:
                    row = front.rows[found]
                    value *= row.denominator
                row.add(self.columns[at], value)
            front.stop += 1
            while self.pivot_once(front):
                pass
        front.minor = self.integer(front.minor)
        for row in front.rows:
            row.values = [self.integer(value) for value in row.values]
            row.denominator = self.integer(row.denominator)
        self.advances += 1
        return front

    def joined(self, Front left, Front right, int64_t bits, step):
        cdef Front front = Front(left.start, right.stop, left.minor * right.minor)
        cdef Row one, other
        cdef Py_ssize_t at
        self.pace(bits, step)
        front.sign, front.rows = left.sign * right.sign, left.rows[:]
        front.last_of, front.first_of = left.last_of | right.last_of, left.first_of | right.first_of
        for other in right.rows:
            at = left.find(other.index)
            if at < 0:
                front.rows.append(other)
                continue
            one = left.rows[at]
            current = one.denominator == left.minor and other.denominator == right.minor
            denominator = front.minor if current else one.denominator * other.denominator
            front.rows[at] = self.combined(other.denominator, one, one.denominator, other,
                                           NO_COLUMN, 1, denominator)
        self.advances += 1
        return front

    def eliminate(self, Front front, int64_t bits, step):
        cdef Row row
        cdef set reached = set(), delayed_columns = set()
        cdef Py_ssize_t delayed_rows = 0, at
        self.pace(bits, step)
        while self.pivot_once(front):
            pass
        for row in front.rows:
            delayed_rows += self.is_whole(front, row.index, 0)
            for at in range(len(row.values)):
                if self.is_whole(front, row.index, 0):
                    reached.add(row.columns[at])
                elif self.is_whole(front, row.columns[at], 1):
                    delayed_columns.add(row.columns[at])
        if delayed_rows > len(reached) or len(delayed_columns) > len(front.rows) - delayed_rows:
            front.minor, front.rows = 0, []

    cdef void pace(self, int64_t bits, step) noexcept:
        """Call `step` as often as suits numbers of this size."""
        self.cell_work = SMALL_CELL_WORK + bits // BITS_PER_WORK
        self.callback.step = <PyObject *>step

    cdef inline bint is_whole(self, Front front, int32_t index, int side) noexcept:
        """Whether the front has had every entry of a row (side 0) or a column (side 1)."""
        return index < front.stop and self.first[index, side] >= front.start

    cdef bint pivot_once(self, Front front) except -1:
        """Take the first pivot there is. A front saved halfway relies on finding it again."""
        cdef Row row
        cdef Py_ssize_t i, j
        for i in range(len(front.rows)):
            row = <Row>front.rows[i]
            if self.is_whole(front, row.index, 0):
                for j in range(len(row.values)):
                    if self.is_whole(front, row.columns[j], 1):
                        self.pivot_on(front, i, j)
                        return True
        return False

    cdef int pivot_on(self, Front front, Py_ssize_t i, Py_ssize_t j) except -1:
        """A row is replaced all at once, so the front is sound whenever `step` looks at it."""
        cdef Row above = front.rows[i], row
        cdef int32_t column = above.columns[j]
        cdef Py_ssize_t k, at
        cdef bint in_a_join = self.cell_work > SMALL_CELL_WORK
        if above.denominator is not front.minor and above.denominator != front.minor:
            front.rows[i] = above = self.combined(front.minor, above, 0, EMPTY, NO_COLUMN,
                                                  above.denominator, front.minor)
            self.advances += in_a_join
        pivot = above.values[j]
        for k in range(len(front.rows)):
            row = <Row>front.rows[k]
            at = row.find(column)
            if k != i and row.columns[at] == column:
                front.rows[k] = self.combined(pivot, row, -row.values[at], above, column,
                                              row.denominator, pivot)
                self.advances += in_a_join
        del front.rows[i]
        front.minor = pivot
        if above.index != column:
            front.record_pivot(above.index, column)
        return 0

    cdef Row combined(self, x, Row a, y, Row b, int32_t cancelled, divisor, denominator):
        """(x·a + y·b)/divisor, which is exact, as a's row over a new denominator."""
        cdef Row row = Row.__new__(Row)
        cdef Py_ssize_t i = 0, j = 0, count = 0
        cdef int32_t column
        cdef bint divides = divisor != 1, in_a, in_b
        row.begin(a.index, denominator, len(a.values) + len(b.values))
        while True:
            column = min(a.columns[i], b.columns[j])
            if column == INT32_MAX:
                break
            in_a, in_b = a.columns[i] == column, b.columns[j] == column
            if column != cancelled:
                if in_a and in_b:
                    value = x * a.values[i] + y * b.values[j]
                else:
                    value = x * a.values[i] if in_a else y * b.values[j]
                if not (in_a and in_b) or value:
                    row.values.append(value // divisor if divides else value)
                    row.columns[count] = column
                    count += 1
                self.updates += cancelled != NO_COLUMN
                count_work(&self.callback, self.cell_work)
            i += in_a
            j += in_b
        row.columns[count] = INT32_MAX
        return row
