"""Small vertex separators of a weighted graph: the steps of a multilevel search for one.

A vertex's side is 0 or 1, or SEPARATOR. No edge joins side 0 to side 1.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t

from introdet_engine.kernels.step_callback cimport StepCallback, count_work

import numpy as np

cdef enum:
    SEPARATOR = 2
    MOST_PASSES = 10
    MOST_FRUITLESS_MOVES = 300
cdef double LARGEST_SIDE = 0.6  # of the weight


@cython.final
cdef class WeightedGraph:
    """Compressed rows of int32. A weight counts the vertices, or edges, that were merged."""

    cdef readonly int32_t n
    cdef int32_t[::1] starts, neighbours, edge_weights, weights
    cdef int64_t total
    cdef object step
    cdef StepCallback callback

    def __init__(self, starts, neighbours, edge_weights, weights, step):
        self.starts, self.neighbours, self.n = starts, neighbours, len(weights)
        self.edge_weights, self.weights, self.total = edge_weights, weights, weights.sum()
        self.step, self.callback = step, StepCallback(<PyObject *>step, 0)

    def matched(self, const int64_t[::1] order, int32_t heaviest):
        """Pair each vertex in turn along its heaviest free edge, and number the pairs."""
        groups = np.full(self.n, -1, np.int32)
        cdef int32_t[::1] group = groups
        cdef int32_t turn, v, u, at, mate, count = 0
        cdef double best, rating
        with nogil:
            for turn in range(self.n):
                v = mate = order[turn]
                if group[v] >= 0:
                    continue
                best = 0
                for at in range(self.starts[v], self.starts[v + 1]):
                    u = self.neighbours[at]
                    if group[u] < 0 and self.weights[u] + self.weights[v] <= heaviest:
                        rating = self.edge_weights[at] / <double>self.weights[u]
                        if rating > best:
                            best, mate = rating, u
                group[v] = group[mate] = count
                count += 1
                count_work(&self.callback, 1 + self.starts[v + 1] - self.starts[v])
        return groups

    def contracted(self, const int32_t[::1] group):
        """Merge the vertices of each group, which are one or two. Those in group −1 drop out."""
        cdef int32_t count = np.max(group) + 1, g, v, h, at, which, edges = 0, room = 0
        cdef int32_t[:, ::1] members = np.full((count, 2), -1, np.int32)
        for v in range(self.n):
            if group[v] >= 0:
                members[group[v], <int>(members[group[v], 0] >= 0)] = v
                room += self.starts[v + 1] - self.starts[v]
        arrays = [np.zeros(size, np.int32) for size in (count + 1, room, room, count)]
        cdef int32_t[::1] starts = arrays[0], neighbours = arrays[1]
        cdef int32_t[::1] edge_weights = arrays[2], weights = arrays[3]
        cdef int32_t[::1] newest = np.full(count, -1, np.int32)  # edge that leads to each group
        with nogil:
            for g in range(count):
                for which in range(1 + (members[g, 1] >= 0)):
                    v = members[g, which]
                    weights[g] += self.weights[v]
                    for at in range(self.starts[v], self.starts[v + 1]):
                        h = group[self.neighbours[at]]
                        if h < 0 or h == g:
                            continue
                        if newest[h] < starts[g]:
                            newest[h], neighbours[edges] = edges, h
                            edges += 1
                        edge_weights[newest[h]] += self.edge_weights[at]
                    count_work(&self.callback, 1 + self.starts[v + 1] - self.starts[v])
                starts[g + 1] = edges
        for which in (1, 2):
            arrays[which] = arrays[which][:edges].copy()
        return WeightedGraph(*arrays, self.step)

    def grown(self, int32_t root):
        """Let side 0 grow breadth first to half of the weight. Its frontier is the separator."""
        sides = np.ones(self.n, np.uint8)
        cdef uint8_t[::1] side = sides
        cdef int32_t[::1] queue = np.empty(self.n, np.int32)
        cdef int32_t done = 0, found = 0, v, at
        cdef int64_t inside = 0, outside = self.total
        with nogil:
            while inside < outside:
                if done == found:  # the component is used up
                    while side[root] != 1:
                        root = (root + 1) % self.n
                    queue[found], found, outside = root, found + 1, outside - self.weights[root]
                v, done = queue[done], done + 1
                side[v], inside = 0, inside + self.weights[v]
                for at in range(self.starts[v], self.starts[v + 1]):
                    if side[self.neighbours[at]] == 1:
                        side[self.neighbours[at]], queue[found] = SEPARATOR, self.neighbours[at]
                        found, outside = found + 1, outside - self.weights[self.neighbours[at]]
                count_work(&self.callback, 1 + self.starts[v + 1] - self.starts[v])
        return sides

    def refine(self, uint8_t[::1] side):
        """Push the separator to and fro while that lightens it, and return its weight."""
        cdef Refinement refinement = Refinement(self, side)
        cdef int to = refinement.part[0] > refinement.part[1], failures = 0, passes = 0
        with nogil:
            while failures < 2 and passes < MOST_PASSES:
                failures = 0 if refinement.push(to) else failures + 1
                to, passes = 1 - to, passes + 1
        return refinement.part[SEPARATOR]


@cython.final
cdef class Refinement:
    """Passes after Fiduccia and Mattheyses, each of which moves vertices towards one side only."""

    cdef WeightedGraph graph
    cdef uint8_t[::1] side
    cdef int64_t part[3]  # the weight of each side, and of the separator
    cdef int32_t[::1] gain, moved
    cdef int64_t[::1] heap  # gain·2³² + vertex. Gains only rise, so stale items come out too late.
    cdef Py_ssize_t waiting

    def __init__(self, WeightedGraph graph, uint8_t[::1] side):
        cdef int32_t v
        self.graph, self.side = graph, side
        self.gain, self.moved = np.empty(graph.n, np.int32), np.empty(2 * graph.n, np.int32)
        self.heap = np.empty(graph.n + graph.neighbours.shape[0] + 1, np.int64)
        for v in range(graph.n):
            self.part[side[v]] += graph.weights[v]

    cdef int push(self, int to) except -1 nogil:
        """Move the best vertex to that side, again and again; then go back to the best state.

        Its neighbours on the far side take its place. Returns whether the separator got lighter.
        """
        cdef int32_t v, u, at, far = 1 - to, moves = 0, best_moves = 0, fruitless = 0
        cdef int64_t before = self.part[SEPARATOR], best = before, best_far = self.part[far]
        self.waiting = 0
        for v in range(self.graph.n):
            if self.side[v] == SEPARATOR:
                self.enter(v, far, False)
        cdef Py_ssize_t patience = min(3 * self.waiting, MOST_FRUITLESS_MOVES)
        while self.waiting and fruitless < patience:
            v = self.take_best()
            if self.side[v] != SEPARATOR:
                continue
            if self.part[to] + self.graph.weights[v] > LARGEST_SIDE * self.graph.total:
                break
            self.moved[moves], moves = self.move(v, to), moves + 1
            for at in range(self.graph.starts[v], self.graph.starts[v + 1]):
                u = self.graph.neighbours[at]
                if self.side[u] == far:
                    self.moved[moves], moves = self.move(u, SEPARATOR), moves + 1
                    self.enter(u, far, True)
            fruitless += 1
            if self.part[SEPARATOR] < best or (
                self.part[SEPARATOR] == best and self.part[to] < best_far
            ):
                best, best_far = self.part[SEPARATOR], self.part[far]
                best_moves, fruitless = moves, 0
        while moves > best_moves:
            moves -= 1
            v = self.moved[moves]
            self.move(v, SEPARATOR if self.side[v] == to else far)
        return best < before

    cdef inline int32_t move(self, int32_t v, int to) noexcept nogil:
        self.part[self.side[v]] -= self.graph.weights[v]
        self.part[to] += self.graph.weights[v]
        self.side[v] = to
        return v

    cdef int enter(self, int32_t v, int far, bint from_far) except -1 nogil:
        """Offer a vertex of the separator. If it has just left the far side, its neighbours gain."""
        cdef int32_t at, u
        self.gain[v] = self.graph.weights[v]
        for at in range(self.graph.starts[v], self.graph.starts[v + 1]):
            u = self.graph.neighbours[at]
            if self.side[u] == far:
                self.gain[v] -= self.graph.weights[u]
            elif from_far and self.side[u] == SEPARATOR:
                self.gain[u] += self.graph.weights[v]
                self.offer(u)
        self.offer(v)
        return count_work(&self.graph.callback, 1 + self.graph.starts[v + 1] - self.graph.starts[v])

    cdef inline void offer(self, int32_t v) noexcept nogil:
        self.waiting += 1
        self.rise(self.waiting, self.gain[v] * (<int64_t>1 << 32) + v)

    cdef inline int32_t take_best(self) noexcept nogil:
        cdef int64_t best = self.heap[1]
        cdef Py_ssize_t hole = 1, child
        self.waiting -= 1
        while 2 * hole <= self.waiting:
            child = 2 * hole
            child += child < self.waiting and self.heap[child + 1] > self.heap[child]
            self.heap[hole], hole = self.heap[child], child
        self.rise(hole, self.heap[self.waiting + 1])
        return <int32_t>best

    cdef inline void rise(self, Py_ssize_t hole, int64_t item) noexcept nogil:
        while hole > 1 and self.heap[hole // 2] < item:
            self.heap[hole], hole = self.heap[hole // 2], hole // 2
        self.heap[hole] = item
