"""Two orders of a graph's vertices in which few edges cross from earlier to later ones."""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint64_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL  # 2⁶⁴/φ, for Fibonacci hashing


@cython.final
cdef class Graph:
    # Edge e is the arcs 2e and 2e + 1. Linked lists, which −1 ends, hold the arcs that leave a
    # vertex and the edges of a hash bucket. So no step takes longer at a vertex of high degree.
    cdef int32_t n, edges
    cdef int32_t[::1] target, next_arc, first_arc, degree, next_edge, first_edge
    cdef object step
    cdef StepCallback callback

    def __init__(self, int32_t n, const int32_t[::1] tails, const int32_t[::1] heads,
                 int32_t most_fill, step):
        cdef Py_ssize_t i, room = tails.shape[0] + most_fill
        self.n, self.edges, self.step = n, 0, step
        self.callback = StepCallback(<PyObject *>step, 0)
        self.target, self.next_arc = np.empty((2, 2 * room), np.int32)
        self.first_arc, self.degree = np.full(n, -1, np.int32), np.zeros(n, np.int32)
        self.next_edge = np.empty(room, np.int32)
        self.first_edge = np.full(tails.shape[0] + 1, -1, np.int32)
        with nogil:
            for i in range(tails.shape[0]):
                if tails[i] != heads[i]:
                    self.join(tails[i], heads[i])

    cdef bint join(self, int32_t u, int32_t v) except -1 nogil:
        """Add the edge unless it is there. False if there is no room for it."""
        u, v = min(u, v), max(u, v)
        cdef uint64_t mixed = ((<uint64_t>u << 32 | <uint64_t>v) * GOLDEN) >> 32
        cdef Py_ssize_t bucket = mixed * self.first_edge.shape[0] >> 32
        cdef int32_t edge = self.first_edge[bucket]
        count_work(&self.callback, 2)
        while edge >= 0:
            if self.target[2 * edge] == v and self.target[2 * edge + 1] == u:
                return True
            edge = self.next_edge[edge]
        if self.edges == self.next_edge.shape[0]:
            return False
        edge = self.edges
        self.edges += 1
        self.next_edge[edge], self.first_edge[bucket] = self.first_edge[bucket], edge
        self.add_arc(2 * edge, u, v)
        self.add_arc(2 * edge + 1, v, u)
        return True

    cdef inline void add_arc(self, int32_t arc, int32_t tail, int32_t head) noexcept nogil:
        self.target[arc] = head
        self.next_arc[arc], self.first_arc[tail] = self.first_arc[tail], arc
        self.degree[tail] += 1

    def breadth_first(self, int32_t root):
        places = np.full(self.n, -1, np.int32)
        cdef int32_t[::1] place = places, queue = np.empty(self.n, np.int32)
        cdef int32_t done, found = 0, unseen = 0, arc
        with nogil:
            for done in range(self.n):
                if done == found:
                    while place[root] >= 0:
                        root = unseen
                        unseen += 1
                    queue[found], place[root] = root, found
                    found += 1
                arc = self.first_arc[queue[done]]
                while arc >= 0:
                    if place[self.target[arc]] < 0:
                        queue[found], place[self.target[arc]] = self.target[arc], found
                        found += 1
                    arc = self.next_arc[arc]
                count_work(&self.callback, 1 + self.degree[queue[done]])
        return places

    def minimum_degree(self, int32_t widest):
        cdef int32_t n = self.n, done, vertex, arc, count, i, j, least = 0
        cdef int32_t[::1] place = np.full(n, -1, np.int32), near = np.empty(widest + 1, np.int32)
        # A ring of vertices for each degree d up to `widest`, through n + d, and one for the rest.
        cdef int32_t[::1] before = np.arange(n + widest + 2, dtype=np.int32), after = before.copy()
        cdef bint fits = True
        with nogil:
            for vertex in range(n):
                _move(before, after, vertex, n + min(self.degree[vertex], widest + 1))
            for done in range(n):
                least = max(0, least - 1)
                while after[n + least] >= n:
                    least += 1
                if least > widest:
                    fits = False
                    break
                vertex = after[n + least]
                _move(before, after, vertex, vertex)
                place[vertex], count, arc = done, 0, self.first_arc[vertex]
                while arc >= 0:
                    if place[self.target[arc]] < 0:
                        near[count] = self.target[arc]
                        count += 1
                    arc = self.next_arc[arc]
                for i in range(count):
                    for j in range(i):
                        fits &= self.join(near[i], near[j])
                if not fits:
                    break
                for i in range(count):
                    self.degree[near[i]] -= 1
                    _move(before, after, near[i], n + min(self.degree[near[i]], widest + 1))
                count_work(&self.callback, 4)
        return self.postorder(place)[place] if fits else None

    cdef postorder(self, const int32_t[::1] place):
        """Of the elimination tree, largest subtree first. Vertices go by their places here."""
        cdef int32_t n = self.n, edge, u, v
        cdef int32_t[::1] parent = np.full(n, n, np.int32), size = np.ones(n + 1, np.int32)
        cdef int32_t[::1] largest = np.full(n + 1, -1, np.int32), end = np.empty(n + 1, np.int32)
        places = np.empty(n, np.int32)
        cdef int32_t[::1] new_place = places
        with nogil:
            for edge in range(self.edges):
                u, v = place[self.target[2 * edge]], place[self.target[2 * edge + 1]]
                parent[min(u, v)] = min(parent[min(u, v)], max(u, v))
                count_work(&self.callback, 2)
            for u in range(n):
                v = parent[u]
                size[v] += size[u]
                if largest[v] < 0 or size[u] > size[largest[v]]:
                    largest[v] = u
            # The other subtrees fill a vertex's range from the end, which leaves it the start.
            end[n] = n
            for u in range(n - 1, -1, -1):
                v = parent[u]
                if u == largest[v]:
                    new_place[u] = (new_place[v] if v < n else n) - size[v] + size[u]
                else:
                    new_place[u] = end[v] - 1
                    end[v] -= size[u]
                end[u] = new_place[u]
        return places


cdef inline void _move(int32_t[::1] before, int32_t[::1] after, int32_t item,
                       int32_t behind) noexcept nogil:
    """Take the item out of its ring, and put it behind another, or else leave it alone."""
    after[before[item]], before[after[item]] = after[item], before[item]
    if behind != item:
        before[item], after[item] = behind, after[behind]
        before[after[behind]] = item
        after[behind] = item
