"""From a tree of fronts to the index maps that an elimination replays."""

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np


# What it costs, in products, to move one cell of a front and to open a front at all.
cdef double CELL_PRODUCTS = 4, FRONT_PRODUCTS = 100
# Siblings are summed early once they hold this many cells more than twice their parent.
cdef double SPARE_CELLS = 1024


cdef inline double _price(double pivots, double border) noexcept nogil:
    cdef double size = pivots + border
    return ((size * size * size - border * border * border) / 6
            + CELL_PRODUCTS * (size * size + border * border) / 2 + FRONT_PRODUCTS)


cdef inline bint _pays_to_merge(double pivots, double border, double parent_pivots,
                                double parent_border) noexcept nogil:
    """Whether a front should join its parent.

    Along a chain, a small parent can as well begin the next run of merges. So there a run ends
    as soon as its price for each pivot would rise.
    """
    cdef double alone = _price(pivots, border)
    cdef double merged = _price(pivots + parent_pivots, parent_border)
    cdef bint in_chain = parent_pivots < pivots and parent_border <= border
    if in_chain and merged * pivots > alone * (pivots + parent_pivots):
        return False
    return merged < alone + _price(parent_pivots, parent_border)


def arrange(const int32_t[::1] parents, const int64_t[::1] pivot_counts,
            const int32_t[::1] borders):
    cdef int32_t count = parents.shape[0], total = 0, front, parent, node
    cdef int64_t[::1] pivots = np.array(pivot_counts)
    cdef int32_t[::1] home = np.arange(count, dtype=np.int32), node_of = np.empty(count, np.int32)
    # Nodes are the fronts that stay, and the sums. Each front has a chain of waiting children.
    cdef int32_t[::1] waiting = np.full(count, -1, np.int32)
    cdef int32_t[::1] sibling = np.full(2 * count, -1, np.int32)
    cdef int32_t[::1] above = np.full(2 * count, -1, np.int32)
    cdef double[::1] cells = np.zeros(count)
    cdef double size
    with nogil:
        for front in range(count - 1):
            parent = parents[front]
            if _pays_to_merge(pivots[front], borders[front], pivots[parent], borders[parent]):
                pivots[parent] += pivots[front]
                home[front] = parent
        for front in range(count - 1, -1, -1):
            home[front] = home[home[front]]
        for front in range(count):
            if home[front] != front:
                continue
            node_of[front] = total
            _adopt(total, waiting[front], sibling, above)
            total += 1
            if front == count - 1:
                break
            parent = home[parents[front]]
            sibling[total - 1], waiting[parent] = waiting[parent], total - 1
            cells[parent] += (borders[front] + 1.0) * (borders[front] + 1.0)
            size = pivots[parent] + borders[parent]
            if cells[parent] > 2 * size * size + SPARE_CELLS:
                _adopt(total, waiting[parent], sibling, above)
                waiting[parent], cells[parent] = total, size * size
                total += 1
    place = _postorder(above[:total])
    new_parents = np.full(total, -1, np.int32)
    new_parents[place[:total - 1]] = place[np.asarray(above)[:total - 1]]
    return place[np.asarray(node_of)[np.asarray(home)]], new_parents


cdef inline void _adopt(int32_t node, int32_t child, int32_t[::1] sibling,
                        int32_t[::1] above) noexcept nogil:
    while child >= 0:
        above[child] = node
        child = sibling[child]


cdef _postorder(const int32_t[::1] parents):
    """The place of each node, given that parents follow their children. Siblings keep order."""
    cdef int32_t count = parents.shape[0], node
    cdef int32_t[::1] size = np.ones(count, np.int32), place = np.empty(count, np.int32)
    cdef int32_t[::1] free = np.empty(count, np.int32)
    with nogil:
        for node in range(count - 1):
            size[parents[node]] += size[node]
        place[count - 1] = free[count - 1] = count - 1
        for node in range(count - 2, -1, -1):
            place[node] = free[node] = free[parents[node]] - 1
            free[parents[node]] -= size[node]
    return np.asarray(place)


def trace_borders(const int32_t[::1] parents, const int64_t[::1] first_pivots,
                  const int32_t[::1] front_of, const int32_t[::1] earlier,
                  const int32_t[::1] later, const int64_t[::1] border_starts,
                  int32_t[::1] in_parent, int32_t[::1] in_front, step):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef bint filling = border_starts is not None
    counts = np.zeros(parents.shape[0], np.int64)
    cdef int64_t[::1] border = counts
    cdef int32_t[::1] newest = np.full(parents.shape[0], -1, np.int32)
    cdef int32_t variable, front, top
    cdef int32_t *slot
    cdef int32_t unused
    cdef Py_ssize_t entry
    cdef bint known
    with nogil:
        for entry in range(later.shape[0]):
            variable, front = later[entry], front_of[earlier[entry]]
            top = front_of[variable]
            slot = &in_front[entry] if filling else &unused
            # The variable borders every front on the way up to its own.
            while 0 <= front < top:
                count_work(&callback, 1)
                known = newest[front] == variable
                border[front] += not known
                slot[0] = first_pivots[front + 1] - first_pivots[front] + border[front] - 1
                if known:
                    break
                newest[front] = variable
                if filling:
                    slot = &in_parent[border_starts[front] + border[front] - 1]
                front = parents[front]
            else:
                if front != top:
                    with gil:
                        raise ValueError("an entry joins two fronts of which neither is above")
                slot[0] = variable - first_pivots[top]
    return counts


def stack_peak(const int32_t[::1] parents, const int64_t[::1] cells):
    cdef int64_t[::1] below = np.zeros(parents.shape[0], np.int64)
    cdef int64_t height = 0, peak = 0
    cdef Py_ssize_t front
    with nogil:
        for front in range(parents.shape[0] - 1):
            height += cells[front] - below[front]
            below[parents[front]] += cells[front]
            peak = max(peak, height)
    return peak


def subtree_sums(const int32_t[::1] parents, const int64_t[::1] weights):
    result = np.array(weights)
    cdef int64_t[::1] sums = result
    cdef Py_ssize_t front
    with nogil:
        for front in range(parents.shape[0] - 1):
            sums[parents[front]] += sums[front]
    return result


def list_variables(fronts, const int64_t[::1] starts, int32_t[::1] variables):
    cdef const int32_t[::1] parents = fronts.parents, in_parent = fronts.in_parent
    cdef const int64_t[::1] first_pivots = fronts.first_pivots, border_starts = fronts.border_starts
    cdef int64_t front, at, end
    with nogil:
        for front in range(parents.shape[0] - 1, -1, -1):
            end = starts[front]
            for at in range(first_pivots[front], first_pivots[front + 1]):
                variables[end] = at
                end += 1
            for at in range(border_starts[front], border_starts[front + 1]):
                variables[end] = variables[starts[parents[front]] + in_parent[at]]
                end += 1
