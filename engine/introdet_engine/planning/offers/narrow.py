"""Offers to eliminate a narrow block in exact integers, with its halves side by side."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np

from introdet_engine.algorithms.exact import narrow
from introdet_engine.algorithms.exact.narrow import NarrowElimination, SavedFront, SavedFronts
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.skyline import (
    WIDEST,
    Bisection,
    Skyline,
    order_digest,
    skyline_memory,
    skylines,
)
from introdet_engine.arrays import Floats
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.planning.offers.offer import Block, Offer, Step
from introdet_engine.rates import PYTHON_STEP, big_product

_DENSEST = 1 / 2
_MOST_ENTRIES = 2**28  # the graph counts its arcs in int32
_GOOD_ENOUGH_SECONDS = 10 * PYTHON_STEP  # for each entry; below, another order would not pay
_NODE_SECONDS = 100 * PYTHON_STEP
_PLACE_SECONDS = 4 * PYTHON_STEP
_UPDATE_SECONDS = 2 * PYTHON_STEP
_PRODUCTS_PER_UPDATE = 1.6  # two products and a division, on numbers well short of the bound
_LOG_BITS = np.linspace(0, 23, 47)
_LOG_PRODUCT_SECONDS = np.log([big_product(bits) for bits in np.exp(_LOG_BITS)])
_TRIPS_TO_REPAY = 50  # a range is shared out if it takes as long as so many
_CELL_BYTES = 200
_FRONT_COPIES = 4  # in FLINT's integers, in bytes, and on the way to and from the engine
_SCRATCH_NUMBERS = 32  # a row before its division, and the transforms of one product


def offer(block: Block) -> Offer | None:
    """None if the block is not narrow, or a task's memory is too small."""
    matrix, n, nonzeros = block.matrix, block.matrix.n, block.matrix.entries.nonzero_count
    if nonzeros > min(_DENSEST * n * n, (2 * WIDEST + 1) * n, _MOST_ENTRIES):
        return None
    if skyline_memory(matrix) > block.memory:
        return None
    fitting = []
    for skyline in skylines(matrix.to_sparse(), block.monitor):
        elimination, cost = _planned(skyline, block.monitor)
        if cost.memory <= block.memory:
            fitting.append(Offer(cost.seconds, Eliminating(elimination, cost)))
            if cost.seconds < _GOOD_ENOUGH_SECONDS * nonzeros:
                break
    return min(fitting, key=lambda found: found.seconds, default=None)


@dataclass(frozen=True)
class Eliminating:
    """The whole method. The key of a step is the node of the tree whose front it finishes."""

    elimination: NarrowElimination
    cost: Cost

    @property
    def name(self) -> str:
        lines = self.elimination.tree.lines.max()
        return f"fraction-free elimination, on fronts of up to {lines} rows and columns"

    def begin(self, stored: object, keeps: bool) -> tuple[SavedFronts, float]:
        """Fronts of another order, as another release might choose, are of no use."""
        order = order_digest(self.elimination.skyline, self.elimination.tree) if keeps else ""
        if not (isinstance(stored, SavedFronts) and stored.order == order):
            stored = SavedFronts(order)
        return stored, self.cost.seconds

    def steps(
        self,
        saved: SavedFronts,
        running: Mapping[int, object],
        finished: Set[int],
        sizing: BatchSizing,
    ) -> list[Step]:
        tree, seconds_of = self.elimination.tree, self.elimination.subtree_seconds
        begun = {(front.start, front.stop) for front in saved.fronts}
        waiting, steps = [(tree.root, sizing.cores)], []
        while waiting:
            node, cores = waiting.pop()
            if node in running or node in finished:
                continue
            (start, stop), halves = tree.span(node), tree.halves(node)
            pays = cores > 1 and seconds_of(node) > _TRIPS_TO_REPAY * sizing.round_trip
            is_shared = any(start <= tree.span(other)[0] < stop for other in running)
            if (is_shared or (pays and (start, stop) not in begun)) and not finished >= set(halves):
                waiting += zip(halves, (cores - cores // 2, cores // 2), strict=True)
            else:
                known = [front for front in saved.fronts if start <= front.start < stop]
                seconds = seconds_of(node) - sum(seconds_of(h) for h in halves if h in finished)
                steps.append(Step(node, "direct", eliminate, (node, known, saved.order), seconds))
        return steps

    def add(
        self, saved: SavedFronts, step: Step, found: tuple[SavedFront, ...] | int
    ) -> SavedFronts | int:
        if isinstance(found, int):
            return found
        assert isinstance(step.key, int)
        start, stop = self.elimination.tree.span(step.key)
        others = [front for front in saved.fronts if not start <= front.start < stop]
        return replace(saved, fronts=(*others, *found))

    def determinant(self, matrix: Matrix, monitor: Monitor) -> int:
        return self.elimination.determinant(monitor)


def eliminate(
    method: Eliminating,
    _: Matrix,
    node: int,
    known: Sequence[SavedFront],
    order: str,
    monitor: Monitor,
) -> tuple[SavedFront] | int:
    """Finish a node's front, or the determinant if that settles it.

    `order` is empty unless there is a checkpoint to keep partial results.
    """
    elimination = method.elimination
    front = narrow.eliminate(elimination, node, known, bool(order), monitor)
    if node == elimination.tree.root or front.singular:
        return elimination.skyline.sign * front.signed_minor
    return (front,)


def _planned(skyline: Skyline, monitor: Monitor) -> tuple[NarrowElimination, Cost]:
    tree = Bisection.of(skyline, monitor)
    bits = skyline.bits[tree.stops] - skyline.bits[tree.starts]
    leaves, places = tree.lefts < 0, tree.stops - tree.starts
    # Joining multiplies each shared row by a denominator, which takes about an update a line.
    updates = tree.updates + np.where(leaves, 0, tree.lines / 2)
    arithmetic = _PRODUCTS_PER_UPDATE * _product_seconds(np.where(leaves, bits / 2, bits))
    seconds = (
        _NODE_SECONDS + _PLACE_SECONDS * places * leaves + updates * (_UPDATE_SECONDS + arithmetic)
    )
    method = NarrowElimination(skyline, tree, np.concatenate([[0], np.cumsum(seconds)]))
    return method, Cost(float(method.seconds[-1]), _memory(skyline, tree, bits))


def _product_seconds(bits: Floats) -> Floats:
    """`big_product` of each, interpolated."""
    seconds: Floats = np.exp(np.interp(np.log(bits), _LOG_BITS, _LOG_PRODUCT_SECONDS))
    return seconds


def _memory(skyline: Skyline, tree: Bisection, bits: Floats) -> int:
    """A ceiling on the bytes of one task.

    A place adds to a minor at most a factor for its row, and one for its column.
    Each is 1 plus a sum of entries. Delayed lines at most double a front. The fronts that are held
    together have disjoint ranges, so the most bytes at each place bound their sum.
    """
    entries = skyline.starts[tree.stops] - skyline.starts[tree.starts]
    places = tree.stops - tree.starts
    number_bytes = (2 * bits + places * (np.log2(entries / places) + 2)) / 8
    cells = np.square(tree.lines + 1.0)
    waiting = cells.max() * _CELL_BYTES * 2 * np.log2(skyline.bits[-1] + 1)
    held = cells * number_bytes
    for node, left in enumerate(tree.lefts.tolist()):
        if left >= 0:  # while the right half is at work, the left one waits
            held[node] = max(held[node], held[left] + held[node - 1])
    arrays = 2 * skyline.nbytes + 8 * len(skyline.entries) + 64 * len(bits)
    numbers = _FRONT_COPIES * held[-1] + _SCRATCH_NUMBERS * number_bytes[-1]
    return int(arrays + numbers + waiting) + 2**16
