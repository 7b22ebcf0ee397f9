"""Matchings, strong components and permutations. Unlike SciPy's, these can be interrupted."""

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport labs

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np


def perfect_matching(const int64_t[::1] starts, const int32_t[::1] columns, step,
                     bint keep_band=False):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    matching = np.full(starts.shape[0] - 1, -1, np.int32)
    cdef int32_t[::1] row_of = matching
    cdef unsigned char[::1] matched = np.zeros(len(matching), np.uint8)
    _match_singletons(starts, columns, row_of, matched, &callback)
    singletons = np.array(matched)
    cdef int32_t row
    cdef int64_t at
    with nogil:
        for row in range(row_of.shape[0]):
            if not matched[row] and row_of[row] < 0:
                for at in range(starts[row], starts[row + 1]):
                    if columns[at] == row:
                        row_of[row], matched[row] = row, True
                count_work(&callback, 1 + starts[row + 1] - starts[row])
    if keep_band:
        _swap_with_neighbours(starts, columns, row_of, matched, &callback)
    return (matching, singletons) if _augment(starts, columns, row_of, matched, &callback) else None


cdef int _match_singletons(const int64_t[::1] starts, const int32_t[::1] columns,
                           int32_t[::1] row_of, unsigned char[::1] matched,
                           StepCallback *callback) except -1:
    """Match each column with one row left. The XOR of a column's rows then names that row."""
    cdef int32_t n = row_of.shape[0], row, column, waiting = 0, done = 0
    cdef int32_t[:, ::1] count_and_xor = np.zeros((n, 2), np.int32)
    cdef int32_t[::1] singles = np.empty(n, np.int32)
    cdef int64_t at
    with nogil:
        for row in range(n):
            for at in range(starts[row], starts[row + 1]):
                count_and_xor[columns[at], 0] += 1
                count_and_xor[columns[at], 1] ^= row
            count_work(callback, 1 + starts[row + 1] - starts[row])
        for column in range(n):
            if count_and_xor[column, 0] == 1:
                singles[waiting] = column
                waiting += 1
        while done < waiting:  # A queue, unlike a stack, lets the cache misses overlap.
            column = singles[done]
            done += 1
            if count_and_xor[column, 0] != 1:
                continue
            row = count_and_xor[column, 1]
            row_of[column], matched[row] = row, True
            for at in range(starts[row], starts[row + 1]):
                column = columns[at]
                count_and_xor[column, 0] -= 1
                count_and_xor[column, 1] ^= row
                if count_and_xor[column, 0] == 1:
                    singles[waiting] = column
                    waiting += 1
            count_work(callback, 2 + starts[row + 1] - starts[row])
    return 0


cdef int _swap_with_neighbours(const int64_t[::1] starts, const int32_t[::1] columns,
                               int32_t[::1] row_of, unsigned char[::1] matched,
                               StepCallback *callback) except -1:
    """Let each row that lacks its diagonal entry change places with the nearest row that can."""
    cdef int32_t n = row_of.shape[0], row, other, nearest
    cdef int64_t at
    with nogil:
        for row in range(n):
            if matched[row] or row_of[row] >= 0:
                continue
            nearest = -1
            for at in range(starts[row], starts[row + 1]):
                other = columns[at]
                if (
                    (row_of[other] == other or (row_of[other] < 0 and not matched[other]))
                    and (nearest < 0 or labs(other - row) < labs(nearest - row))
                    and _has_entry(starts, columns, other, row)
                ):
                    nearest = other
            if nearest >= 0:
                row_of[nearest], row_of[row] = row, nearest
                matched[row] = matched[nearest] = True
            count_work(callback, 4 * (starts[row + 1] - starts[row]))
    return 0


cdef bint _has_entry(const int64_t[::1] starts, const int32_t[::1] columns, int32_t row,
                     int32_t column) noexcept nogil:
    cdef int64_t low = starts[row], high = starts[row + 1], middle
    while low < high:
        middle = (low + high) // 2
        if columns[middle] < column:
            low = middle + 1
        else:
            high = middle
    return low < starts[row + 1] and columns[low] == column


cdef bint _augment(const int64_t[::1] starts, const int32_t[::1] columns, int32_t[::1] row_of,
                   unsigned char[::1] matched, StepCallback *callback) except -1:
    """Pothen and Fan's phases of disjoint depth-first searches, in alternating directions."""
    cdef int32_t n = row_of.shape[0], phase = 0, root, row, column, depth, found, failed = 1
    cdef int32_t[::1] seen = np.zeros(n, np.int32), path = np.empty(n, np.int32)
    cdef int32_t[::1] taken = np.empty(n, np.int32), tried = np.empty(n, np.int32)
    cdef int64_t[::1] lookahead = np.array(starts)
    with nogil:
        while failed:
            phase += 1
            found = failed = 0
            for root in range(n):
                if matched[root]:
                    continue
                depth, path[0], tried[0] = 0, root, 0
                while depth >= 0:
                    count_work(callback, 2)
                    row = path[depth]
                    while lookahead[row] < starts[row + 1] and row_of[columns[lookahead[row]]] >= 0:
                        lookahead[row] += 1
                    if lookahead[row] < starts[row + 1]:
                        taken[depth] = columns[lookahead[row]]
                        break
                    if tried[depth] == starts[row + 1] - starts[row]:
                        depth -= 1
                        continue
                    column = columns[starts[row] + tried[depth] if phase & 1
                                     else starts[row + 1] - 1 - tried[depth]]
                    tried[depth] += 1
                    if seen[column] != phase:
                        seen[column], taken[depth] = phase, column
                        depth += 1
                        path[depth], tried[depth] = row_of[column], 0
                if depth >= 0:
                    for depth in range(depth + 1):
                        row_of[taken[depth]] = path[depth]
                    matched[root] = found = True
                elif found:
                    failed = True
                else:  # No other path stood in the way, so this row can never be matched.
                    return False
            count_work(callback, n // 16)
    return True


def strong_components(const int64_t[::1] starts, const int32_t[::1] columns,
                      const int32_t[::1] row_of, const unsigned char[::1] singletons, step):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef int32_t n = row_of.shape[0], root, row, other, depth, height = 0, count = 0
    # Tarjan's search. A row's mark is 0, then its height on the stack, then ~component.
    marks = np.zeros(n, np.int32)
    cdef int32_t[::1] mark = marks, stack = np.empty(n, np.int32)
    cdef int32_t[::1] path = np.empty(n, np.int32), low = np.empty(n, np.int32)
    cdef int64_t[::1] cursor = np.empty(n, np.int64)
    with nogil:
        for row in range(n):
            if singletons[row]:
                mark[row] = ~count
                count += 1
        for root in range(n):
            depth, other = -1, root
            while depth >= 0 or mark[other] == 0:
                count_work(&callback, 2)
                if mark[other] == 0:
                    stack[height] = other
                    height += 1
                    depth += 1
                    path[depth], cursor[depth] = other, starts[other]
                    mark[other] = low[depth] = height
                row = path[depth]
                if cursor[depth] < starts[row + 1]:
                    other = row_of[columns[cursor[depth]]]
                    cursor[depth] += 1
                    if mark[other] > 0:
                        low[depth] = min(low[depth], mark[other])
                    continue
                if low[depth] == mark[row]:
                    while height >= low[depth]:
                        height -= 1
                        mark[stack[height]] = ~count
                    count += 1
                else:
                    low[depth - 1] = min(low[depth - 1], low[depth])
                depth -= 1
    return ~marks


def stable_order(const int32_t[::1] keys):
    cdef int32_t[::1] first = np.zeros(np.max(keys, initial=0) + 2, np.int32)
    result = np.empty(keys.shape[0], np.int32)
    cdef int32_t[::1] order = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(keys.shape[0]):
            first[keys[i] + 1] += 1
        for i in range(1, first.shape[0]):
            first[i] += first[i - 1]
        for i in range(keys.shape[0]):
            order[first[keys[i]]] = i
            first[keys[i]] += 1
    return result


def permutation_sign(const int32_t[::1] permutation, step):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef int32_t[::1] image = np.array(permutation)
    cdef int32_t i, j, sign = 1
    with nogil:
        for i in range(image.shape[0]):
            while image[i] != i:
                j = image[i]
                image[i], image[j] = image[j], j
                sign = -sign
                count_work(&callback, 1)
    return sign
