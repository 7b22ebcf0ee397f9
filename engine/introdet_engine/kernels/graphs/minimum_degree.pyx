"""Approximate minimum degree, after Amestoy, Davis and Duff (1996), with a limit on fill.

Eliminating a variable turns it into an element: the clique of its remaining neighbours. A variable
lists first its elements, then the variables that no element joins it to. Variables with equal lists
merge into one of greater weight. The elements, each under the one that absorbs it, are the fronts.

Some variables may be held back, to go last and in a given order: the separators of a dissection.
"""

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

cimport cython

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np


def minimum_degree(const int64_t[::1] starts, const int32_t[::1] neighbours,
                   const int32_t[::1] last, double most_products, double widest,
                   double most_visits, step):
    cdef StepCallback callback = StepCallback(<PyObject *>step, 0)
    cdef QuotientGraph graph = QuotientGraph(starts, neighbours, last)
    cdef int32_t n = graph.n, count = 0, turn = 0, pivot, i
    cdef int32_t[::1] elements = np.empty(n, np.int32)
    cdef double products = 0, visits = 0, size, border
    cdef bint hopeless = False
    with nogil:
        while graph.remaining and not hopeless:
            pivot = graph.least_connected()
            while pivot == n:
                pivot = graph.standing_for(last[turn])
                turn += 1
            graph.eliminate(pivot)
            elements[count] = pivot
            count += 1
            border = graph.degree[pivot]
            size = border + graph.pivots[pivot]
            products += (size * size * size - border * border * border) / 6
            visits += graph.visits
            # The border is now a clique, whose own elimination is still to come.
            hopeless = (products + border * border * border / 6 > most_products
                        or size > widest or visits > most_visits)
            count_work(&callback, graph.visits)
    if hopeless:
        return None
    # One last front takes the crowded variables, and is the parent of every other root.
    cdef int32_t[::1] front_of = np.full(n + 1, count, np.int32)
    order = np.asarray(elements[:count])
    for i in range(count):
        front_of[elements[i]] = i
    parents = np.asarray(front_of)[np.asarray(graph.parent)[order]]
    for i in range(n):
        front_of[i] = front_of[graph.element_of(i)]
    return (np.asarray(front_of[:n]), np.append(parents, np.int32(-1)),
            np.append(np.asarray(graph.degree)[order], np.int32(0)))


@cython.final
cdef class QuotientGraph:
    cdef int32_t n, remaining, lowest
    cdef int64_t used, stamp, visits
    cdef int32_t[::1] lists, length, element_count, degree
    cdef int32_t[::1] weight  # 0 unless a variable; negated while in the newest element
    cdef int32_t[::1] pivots  # 0 unless an element
    cdef int32_t[::1] parent  # what absorbed this node, or n
    cdef int32_t[::1] head, following, preceding  # a linked list for each degree
    cdef int32_t[::1] bucket  # heads of the lists by hash, which borrow the links
    cdef int64_t[::1] start, mark
    cdef uint8_t[::1] held  # back, and so in no list by degree

    def __init__(self, const int64_t[::1] starts, const int32_t[::1] neighbours, last):
        cdef int32_t n = starts.shape[0] - 1, i
        self.n, self.used, self.stamp = n, starts[n], 1
        # Live lists never outgrow the graph, so compacting always leaves room for an element.
        self.lists = np.concatenate([neighbours, np.empty(self.used // 2 + 2 * n, np.int32)])
        self.start, self.mark = np.array(starts), np.zeros(n, np.int64)
        lengths = np.diff(starts).astype(np.int32)
        crowded = lengths > 10 * np.sqrt(n)  # Updating these would take quadratic time.
        self.length, self.degree = lengths, lengths.copy()
        self.weight = (~crowded).astype(np.int32)
        self.element_count, self.pivots = np.zeros((2, n), np.int32)
        self.head, self.following, self.preceding, self.bucket = np.full((4, n + 1), -1, np.int32)
        self.parent = np.full(n, n, np.int32)
        self.held = np.bincount(last, minlength=n).astype(np.uint8)
        for i in range(n):
            if self.weight[i]:
                self.remaining += 1
                self.link(i)

    cdef int32_t least_connected(self) noexcept nogil:
        """The variable of least degree that is not held back, or n if there is none."""
        while self.lowest < self.n and self.head[self.lowest] < 0:
            self.lowest += 1
        return self.head[self.lowest] if self.lowest < self.n else self.n

    cdef int32_t standing_for(self, int32_t i) noexcept nogil:
        """The variable that i has merged into, or i itself; n if it is eliminated or crowded."""
        while i < self.n and not self.weight[i]:
            i = self.n if self.pivots[i] else self.parent[i]
        return i

    cdef void eliminate(self, int32_t pivot) noexcept nogil:
        """Turn a variable into an element."""
        cdef int32_t i
        cdef int64_t at
        self.visits = 1
        self.unlink(pivot)
        self.pivots[pivot], self.weight[pivot] = self.weight[pivot], 0
        if self.used + self.n > self.lists.shape[0]:
            self.compact()
        self.form_element(pivot)
        self.measure_overlaps(pivot)
        for at in range(self.start[pivot], self.used):
            self.prune(self.lists[at], pivot)
        self.stamp += self.n + 1
        for at in range(self.start[pivot], self.used):
            i = self.lists[at]
            if self.weight[i]:
                self.merge_twins(self.preceding[i])
        self.remaining -= self.pivots[pivot]
        self.relink_members(pivot)

    cdef void form_element(self, int32_t pivot) noexcept nogil:
        cdef int64_t first = self.used, at, inner
        cdef int32_t node
        self.degree[pivot] = 0
        for at in range(self.start[pivot], self.start[pivot] + self.length[pivot]):
            node = self.lists[at]
            if at >= self.start[pivot] + self.element_count[pivot]:
                self.enrol(node, pivot)
            elif self.parent[node] == self.n:
                self.parent[node] = pivot
                for inner in range(self.start[node], self.start[node] + self.length[node]):
                    self.enrol(self.lists[inner], pivot)
        self.start[pivot], self.length[pivot] = first, self.used - first

    cdef inline void enrol(self, int32_t i, int32_t pivot) noexcept nogil:
        self.visits += 1
        if self.weight[i] > 0:
            self.degree[pivot] += self.weight[i]
            self.weight[i] = -self.weight[i]
            self.lists[self.used] = i
            self.used += 1
            self.unlink(i)

    cdef void measure_overlaps(self, int32_t pivot) noexcept nogil:
        """Leave in mark − stamp the weight that each element has outside the new one."""
        cdef int64_t at, inner
        cdef int32_t i, element
        for at in range(self.start[pivot], self.used):
            i = self.lists[at]
            for inner in range(self.start[i], self.start[i] + self.element_count[i]):
                element = self.lists[inner]
                if self.mark[element] < self.stamp:
                    self.mark[element] = self.stamp + self.degree[element]
                self.mark[element] += self.weight[i]

    cdef void prune(self, int32_t i, int32_t pivot) noexcept nogil:
        """Drop from a member's list what the new element covers, and file it under its hash."""
        cdef int64_t first = self.start[i], end = first, outside = 0, at, variables
        cdef uint32_t digest = 0
        cdef int32_t node
        self.visits += self.length[i]
        for at in range(first, first + self.element_count[i]):
            node = self.lists[at]
            if self.parent[node] != self.n:
                continue
            if self.mark[node] == self.stamp:
                self.parent[node] = pivot
                continue
            outside += self.mark[node] - self.stamp
            digest += node
            self.lists[end] = node
            end += 1
        variables = end
        for at in range(first + self.element_count[i], first + self.length[i]):
            node = self.lists[at]
            if self.weight[node] > 0:
                outside += self.weight[node]
                digest += node
                self.lists[end] = node
                end += 1
        if end == first:  # With no other neighbour, it is eliminated along with the pivot.
            self.pivots[pivot] -= self.weight[i]
            self.degree[pivot] += self.weight[i]
            self.weight[i], self.parent[i] = 0, pivot
            return
        # There is room: the pivot, or an element that it absorbed, has left the list.
        self.lists[end] = self.lists[variables]
        self.lists[variables] = pivot
        self.element_count[i], self.length[i] = variables - first + 1, end - first + 1
        self.degree[i] = min(self.degree[i], outside)
        digest %= <uint32_t>self.n
        self.preceding[i], self.following[i] = digest, self.bucket[digest]
        self.bucket[digest] = i

    cdef void merge_twins(self, int32_t digest) noexcept nogil:
        cdef int32_t i = self.bucket[digest], j
        cdef int64_t at
        self.bucket[digest] = -1
        while i >= 0:
            j = self.following[i]
            if self.weight[i] and j >= 0:
                for at in range(self.start[i], self.start[i] + self.length[i]):
                    self.mark[self.lists[at]] = self.stamp
                while j >= 0:
                    if self.weight[j] and self.length[j] == self.length[i] and self.all_marked(j):
                        self.weight[i] += self.weight[j]
                        self.weight[j], self.parent[j] = 0, i
                    j = self.following[j]
                self.stamp += 1
            i = self.following[i]

    cdef inline bint all_marked(self, int32_t i) noexcept nogil:
        cdef int64_t at
        for at in range(self.start[i], self.start[i] + self.length[i]):
            if self.mark[self.lists[at]] != self.stamp:
                return False
        return True

    cdef void relink_members(self, int32_t pivot) noexcept nogil:
        cdef int64_t end = self.start[pivot], at
        cdef int32_t i
        for at in range(self.start[pivot], self.used):
            i = self.lists[at]
            if self.weight[i]:
                self.weight[i] = -self.weight[i]
                self.degree[i] = min(<int64_t>self.degree[i] + self.degree[pivot],
                                     self.remaining) - self.weight[i]
                self.link(i)
                self.lists[end] = i
                end += 1
        self.length[pivot], self.used = end - self.start[pivot], end

    cdef void compact(self) noexcept nogil:
        """Close the gaps. Each live list is found by a tag that stands in for its first item."""
        cdef int64_t at = 0, end = 0, first
        cdef int32_t i, k
        for i in range(self.n):
            if self.parent[i] == self.n and self.length[i]:
                first = self.start[i]
                self.start[i], self.lists[first] = self.lists[first], ~i
        while at < self.used:
            if self.lists[at] >= 0:
                at += 1
                continue
            i = ~self.lists[at]
            self.lists[at], self.start[i] = self.start[i], end
            for k in range(self.length[i]):
                self.lists[end + k] = self.lists[at + k]
            at += self.length[i]
            end += self.length[i]
        self.used = end

    cdef inline void link(self, int32_t i) noexcept nogil:
        if self.held[i]:
            return
        cdef int32_t after = self.head[self.degree[i]]
        self.following[i], self.preceding[i], self.head[self.degree[i]] = after, -1, i
        if after >= 0:
            self.preceding[after] = i
        self.lowest = min(self.lowest, self.degree[i])

    cdef inline void unlink(self, int32_t i) noexcept nogil:
        if self.held[i]:
            return
        cdef int32_t before = self.preceding[i], after = self.following[i]
        if after >= 0:
            self.preceding[after] = before
        if before >= 0:
            self.following[before] = after
        else:
            self.head[self.degree[i]] = after

    cdef int32_t element_of(self, int32_t i) noexcept nogil:
        """The element in which a variable was eliminated, or n if it was crowded."""
        cdef int32_t element = i, above
        while element < self.n and not self.pivots[element]:
            element = self.parent[element]
        while i != element:
            above = self.parent[i]
            self.parent[i] = element
            i = above
        return element
