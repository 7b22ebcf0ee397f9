"""Halves a range of diagonal places again and again, and counts what each piece will cost."""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np


def bisect(skyline, const int32_t[::1] crossing, double leaf_bits, step):
    cdef _Bisection tree = _Bisection()
    cdef int32_t n = len(skyline.starts) - 1
    tree.starts, tree.rows, tree.columns = skyline.starts, skyline.rows, skyline.columns
    tree.first, tree.bits, tree.crossing = skyline.first.reshape(-1), skyline.bits, crossing
    tree.leaf_bits, tree.callback = leaf_bits, StepCallback(<PyObject *>step, 0)
    tree.open = np.empty(2 * len(skyline.rows), np.int32)
    tree.seen = np.full(2 * n, -1, np.int32)
    tree.nodes = nodes = np.empty((2 * n, 4), np.int32)
    tree.updates = updates = np.empty(2 * n)
    with nogil:
        tree.visit(0, n)
    return (*nodes[: tree.count].T.copy(), updates[: tree.count].copy())


@cython.final
cdef class _Bisection:
    # Row i is line 2i, and column j is line 2j + 1. `open` is a stack of the lines that the
    # finished pieces share with others, and `seen` has the last piece that met each line.
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] rows, columns, first, crossing
    cdef const double[::1] bits
    cdef double leaf_bits
    cdef int32_t[::1] open, seen
    cdef int32_t[:, ::1] nodes
    cdef double[::1] updates
    cdef Py_ssize_t count, height
    cdef StepCallback callback

    cdef int visit(self, int32_t start, int32_t stop) except -1 nogil:
        cdef Py_ssize_t base = self.height, top, at
        cdef int32_t left = -1, middle, place, line, lines = 0, most = 0
        cdef double updates = 0
        if stop - start > 1 and self.bits[stop] - self.bits[start] > self.leaf_bits:
            middle = self.middle(start, stop)
            self.visit(start, middle)
            left = self.count - 1
            self.visit(middle, stop)
            top, self.height = self.height, base
            for at in range(base, top):
                most += self.meet(self.open[at])
        else:
            for place in range(start, stop):
                for at in range(self.starts[place], self.starts[place + 1]):
                    lines += self.meet(2 * self.rows[at]) + self.meet(2 * self.columns[at] + 1)
                most = max(most, lines)
                lines -= (self.first[2 * place] >= start) + (self.first[2 * place + 1] >= start)
                updates += 0.25 * lines * lines
            count_work(&self.callback, self.starts[stop] - self.starts[start])
        top, self.height = self.height, base
        for at in range(base, top):
            line = self.open[at]
            if self.first[line] < start or line // 2 >= stop:
                self.open[self.height] = line
                self.height += 1
        if left >= 0:  # A pivot takes two lines, and updates a square of those that remain.
            for lines in range(self.height - base, most, 2):
                updates += 0.25 * lines * lines
        self.nodes[self.count, 0], self.nodes[self.count, 1] = start, stop
        self.nodes[self.count, 2], self.nodes[self.count, 3] = left, most
        self.updates[self.count] = updates
        self.count += 1
        return count_work(&self.callback, top - base + (stop - start) // 16)

    cdef inline int meet(self, int32_t line) noexcept nogil:
        """Put the line on the stack if it is new to this piece, and say whether it was."""
        if self.seen[line] == self.count:
            return 0
        self.seen[line], self.open[self.height] = self.count, line
        self.height += 1
        return 1

    cdef int32_t middle(self, int32_t start, int32_t stop) noexcept nogil:
        """The cut that fewest lines cross in the middle third by bits; then the most central."""
        cdef double centre = (self.bits[start] + self.bits[stop]) / 2, off, nearest = 0
        cdef double reach = (self.bits[stop] - self.bits[start]) / 6
        cdef int32_t cut, best = -1, lines, fewest = 0
        for cut in range(start + 1, stop):
            off = max(self.bits[cut] - centre, centre - self.bits[cut])
            lines = self.crossing[cut] if off <= reach else 0x7FFFFFFF
            if best < 0 or lines < fewest or (lines == fewest and off < nearest):
                best, fewest, nearest = cut, lines, off
        return best
