"""Nested dissection: cut a graph by a small separator, which is eliminated last, and recur.

Each separator is found on many levels, after Karypis and Kumar: neighbours are merged until the
graph is tiny, the best of a few cuts is taken there, and that is refined on the way back. The small
pieces that remain are left to minimum degree. The choices are seeded, and affect only the fill.

METIS does the same, but cannot be paused, and takes over SIGTERM in the whole process meanwhile.
"""

import numpy as np

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers
from introdet_engine.kernels.graphs.separators import WeightedGraph
from introdet_engine.rates import GRAPH_VISIT
from introdet_engine.scaling import shrunk

_VERTEX_SECONDS, _EDGE_SECONDS = 140 * GRAPH_VISIT, 20 * GRAPH_VISIT
_VERTEX_BYTES, _EDGE_BYTES = 120, 80
_MOST_EDGES = 2**30  # they are counted in int32
_FEWEST_PIECES, _SMALL_PIECE, _LARGE_PIECE = 16, 100, 1000  # cutting on would gain little
_COARSEST_VERTICES = 60
_LEAST_SHRINKING = 0.85  # stars have few pairs to merge
_COARSE_CUTS, _PLAIN_CUTS = 4, 3
_SEPARATOR = 2


def nested_separators(
    starts: Integers, neighbours: Integers, seconds: float, memory: float, monitor: Monitor
) -> Integers | None:
    """List the vertices of all separators, each after those of the pieces that it parts.

    None if there are no edges, or if that would take more time or memory than is given.
    """
    n, edges = len(starts) - 1, len(neighbours)
    if not 0 < edges <= _MOST_EDGES or _VERTEX_SECONDS * n + _EDGE_SECONDS * edges > seconds:
        return None
    if _VERTEX_BYTES * n + _EDGE_BYTES * edges > memory:
        return None
    weights = np.ones(edges, np.int32), np.ones(n, np.int32)
    whole = WeightedGraph(starts.astype(np.int32), neighbours, *weights, monitor.step)
    pieces, separators = [(whole, np.arange(n, dtype=np.int32))], []
    rng = np.random.default_rng(0)
    piece = shrunk(min(max(n // _FEWEST_PIECES, _SMALL_PIECE), _LARGE_PIECE))
    while pieces:
        graph, vertices = pieces.pop()
        # On a regular lattice, the best cut is often one that merging would blur.
        plain = map(graph.grown, rng.integers(graph.n, size=_PLAIN_CUTS))
        sides = min([_cut(graph, graph.n, rng), *plain], key=graph.refine)
        separators.append(vertices[sides == _SEPARATOR])
        for inside in (sides == 0, sides == 1):
            if piece < np.count_nonzero(inside) < graph.n:
                numbers = np.where(inside, np.cumsum(inside, dtype=np.int32) - 1, -1)
                pieces.append((graph.contracted(numbers), vertices[inside]))
        monitor.step()
    return np.concatenate(separators[::-1])


def _cut(graph: WeightedGraph, weight: int, rng: np.random.Generator) -> Integers:
    """Find each vertex's side by way of coarser graphs, for a graph of this total weight."""
    if graph.n > _COARSEST_VERTICES:
        groups = graph.matched(rng.permutation(graph.n), 3 * weight // (2 * _COARSEST_VERTICES))
        if groups.max() < _LEAST_SHRINKING * graph.n:
            coarse = graph.contracted(groups)
            sides = _cut(coarse, weight, rng)
            coarse.refine(sides)
            return sides[groups]
    return min(map(graph.grown, rng.integers(graph.n, size=_COARSE_CUTS)), key=graph.refine)
