"""An order in which a narrow matrix can be cut anywhere across few lines, and a tree of cuts.

Rows are matched to columns, and each pair gets a place on the diagonal. An entry is owned by the
earlier of its two places, so a line has all its entries between its first owner and its own place.
Breadth-first search orders bands, periodic bands and strips well. Minimum degree orders whatever
branches, or has a few full lines. The order affects only time and memory.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import inverse_permutation
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.graphs.bisection import bisect
from introdet_engine.kernels.graphs.graph import perfect_matching, permutation_sign, stable_order
from introdet_engine.kernels.graphs.narrow_orders import Graph
from introdet_engine.matrix.entries import LIMB_BITS, Entries
from introdet_engine.matrix.matrices import Matrix, SparseMatrix

WIDEST = 32
"""The most rows across a cut. Beyond, only an answer too long for any memory would repay."""
_FILL_PER_ROW = 4  # a graph that needs more is a mesh, which breadth-first search orders better
_LEAF_BITS = 256  # up to here, arithmetic costs less than the bookkeeping of a smaller piece
_LEAST_PLACE_BITS = 1


@dataclass(frozen=True)
class Skyline:
    """The entries of P·A·Q, listed by owner; `starts` delimits each place's share."""

    sign: int  # of P and Q together
    starts: Integers
    rows: Integers
    columns: Integers
    entries: Entries
    first: Integers  # n×2: the first owner of an entry in each row, and in each column
    bits: Floats  # about what the places before each one add to the length of a minor

    @property
    def nbytes(self) -> int:
        arrays = self.starts, self.rows, self.columns, self.first, self.bits
        return self.entries.nbytes + sum(array.nbytes for array in arrays)


@dataclass(frozen=True)
class Bisection:
    """Ranges of places in postorder. Each is a leaf, or joins `lefts[i]` and the range i − 1."""

    starts: Integers
    stops: Integers
    lefts: Integers  # −1 for a leaf
    lines: Integers  # rows and columns in the front at its largest, if no pivot vanishes
    updates: Floats  # of one cell by one pivot, likewise

    @classmethod
    def of(cls, skyline: Skyline, monitor: Monitor) -> Self:
        return cls(*bisect(skyline, _crossing(skyline.first), _LEAF_BITS, monitor.step))

    @property
    def root(self) -> int:
        return len(self.starts) - 1

    def span(self, node: int) -> tuple[int, int]:
        return int(self.starts[node]), int(self.stops[node])

    def halves(self, node: int) -> tuple[int, ...]:
        return (int(self.lefts[node]), node - 1) if self.lefts[node] >= 0 else ()


def skyline_memory(matrix: Matrix) -> int:
    """A ceiling on the bytes for finding the skylines and their bisections, and holding two."""
    return 400 * matrix.n + 96 * matrix.entries.nonzero_count + 4 * matrix.nbytes + 2**16


def skylines(matrix: SparseMatrix, monitor: Monitor) -> Iterator[Skyline]:
    """Yield the orders that might be narrow. There is none if the rows cannot be matched."""
    n = matrix.n
    matching = perfect_matching(matrix.starts, matrix.columns, monitor.step)
    if matching is None:
        return
    sign = permutation_sign(matching[0], monitor.step)
    rows = np.repeat(inverse_permutation(matching[0]), np.diff(matrix.starts))
    graph = Graph(n, rows, matrix.columns, _FILL_PER_ROW * n, monitor.step)

    def ordered(place: Integers) -> tuple[Integers, Integers, Integers]:
        ends = place[rows], place[matrix.columns]
        first = np.full((2, n), n, np.int32)
        for side in range(2):
            monitor.step()
            np.minimum.at(first[side], ends[side], np.minimum(*ends))
        return *ends, first.T.copy()

    # The last vertex of one search lies at an end of the graph, where the next one starts.
    order = ordered(graph.breadth_first(int(graph.breadth_first(0).argmax())))
    width = -(-int(_crossing(order[2]).max()) // 2)
    if width <= 2 * WIDEST:  # the cuts between its levels are narrower than the widest
        yield _skyline(sign, *order, matrix.entries, monitor)
    if width > 1 and (place := graph.minimum_degree(min(width, WIDEST))) is not None:
        yield _skyline(sign, *ordered(place), matrix.entries, monitor)


def order_digest(skyline: Skyline, tree: Bisection) -> str:
    """Hash the order. Two agree only if each range has the same entries in the same places."""
    digest = hashlib.sha256(b"%d" % skyline.sign)
    for array in (skyline.rows, skyline.columns, *skyline.entries.arrays, tree.stops):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _skyline(
    sign: int,
    rows: Integers,
    columns: Integers,
    first: Integers,
    entries: Entries,
    monitor: Monitor,
) -> Skyline:
    n, owners = len(first), np.minimum(rows, columns)
    bits = np.log2(np.bincount(owners, np.square(entries.small, dtype=np.float64), n) + 1) / 2
    for group in entries.wide:
        bits[owners[group.positions]] = LIMB_BITS * group.limbs.shape[1]
    bits = np.concatenate([[0], np.cumsum(np.maximum(bits, _LEAST_PLACE_BITS))])
    monitor.step()
    starts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=n))])
    index = stable_order(owners)
    monitor.step()
    return Skyline(sign, starts, rows[index], columns[index], entries.take(index), first, bits)


def _crossing(first: Integers) -> Integers:
    """For each t from 0 to n, the lines that have entries both before place t and from it on."""
    begun = np.cumsum(np.bincount(first.ravel(), minlength=len(first)) - 2)
    return np.concatenate([[0], begun]).astype(np.int32)
