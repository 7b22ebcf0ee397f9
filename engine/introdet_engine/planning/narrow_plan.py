"""The best order for eliminating a narrow matrix in exact integers, and what that will cost."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from introdet_engine.algorithms.arithmetic.congruence import combine
from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.exact.narrow import NarrowElimination
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import Elimination
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from introdet_engine.algorithms.structure.skyline import (
    WIDEST,
    Bisection,
    Skyline,
    skyline_memory,
    skylines,
)
from introdet_engine.arrays import Floats
from introdet_engine.matrix.matrices import Matrix

_DENSEST = 1 / 2
_MOST_ENTRIES = 2**28  # the graph counts its arcs in int32
_GOOD_ENOUGH_SECONDS = 1e-6  # for each entry; below, another order takes longer than it saves
_NODE_SECONDS = 10e-6
_PLACE_SECONDS = 0.4e-6
_UPDATE_SECONDS = 0.15e-6
_PRODUCTS_PER_UPDATE = 1.2  # two products and a division, on numbers well short of the bound
# Measured times of FLINT's product of two integers, by their bits.
_PRODUCT_BITS = np.log([1, 500, 2e3, 1e4, 1e5, 1e6, 4e6, 1e10])
_PRODUCT_SECONDS = np.log([1e-8, 1.5e-7, 1.3e-6, 1.4e-5, 3.9e-4, 6.8e-3, 3.3e-2, 200])
_LEAST_MODULAR_SECONDS = 0.01  # the tasks of a supervisor, however little they do
_LEAST_ROW_BIT_SECONDS = 1e-9  # no prime and no lifting step gains a bit for less, on each row
_PROBE_SECONDS = 1e-6  # for each entry, to find an order and one batch of residues
_PROBE_SHARE = 0.05
_SMALL_BY_BITS = 32  # a random residue is never so much shorter than its modulus
_CELL_BYTES = 200
_FRONT_COPIES = 4  # in FLINT's integers, in bytes, and on the way to and from the engine
_SCRATCH_NUMBERS = 32  # a row before its division, and the transforms of one product


@dataclass(frozen=True)
class NarrowPlan:
    method: NarrowElimination
    cost: Cost
    bound_bits: float  # Hadamard's

    @property
    def n(self) -> int:
        return len(self.method.skyline.first)

    @property
    def unrivalled(self) -> bool:
        """Whether it beats every modular method so surely that none is worth planning."""
        row_bits = self.n * self.bound_bits
        return self.cost.seconds < _LEAST_MODULAR_SECONDS + _LEAST_ROW_BIT_SECONDS * row_bits


def narrow_plan(
    matrix: Matrix, bound_bits: float, memory: int, monitor: Monitor
) -> NarrowPlan | None:
    """None if the matrix is not narrow, or a task of `memory` bytes is too small."""
    n, nonzeros = matrix.n, matrix.entries.nonzero_count
    if nonzeros > min(_DENSEST * n * n, (2 * WIDEST + 1) * n, _MOST_ENTRIES):
        return None
    if skyline_memory(matrix) > memory:
        return None
    fitting = []
    for skyline in skylines(matrix.to_sparse(), monitor):
        method, cost = _planned(skyline, monitor)
        if cost.memory <= memory:
            fitting.append(NarrowPlan(method, cost, bound_bits))
            if cost.seconds < _GOOD_ENOUGH_SECONDS * nonzeros:
                break
    return min(fitting, key=lambda plan: plan.cost.seconds, default=None)


def ends_early(matrix: Matrix, rival: NarrowPlan, memory: int, monitor: Monitor) -> bool:
    """Whether the determinant looks so small that a few primes will give it, without a proof.

    The look is taken only where it costs little beside the rival. It decides nothing but the route.
    """
    allowed = _PROBE_SHARE * rival.cost.seconds
    if _PROBE_SECONDS * matrix.entries.nonzero_count + _LEAST_MODULAR_SECONDS > allowed:
        return False
    sparse = matrix.to_sparse()
    if (fronts := analyse(sparse, False, Limits(memory=memory), monitor)) is None:
        return False
    method = Elimination.planned(sparse, fronts, memory)
    if method.cost.memory > memory or method.cost.seconds > allowed:
        return False
    primes = sorted(set(islice(lifting_primes(np.random.default_rng(0)), method.lanes)))
    known = combine(primes, method.residues(sparse, primes, monitor))
    return bool(known.residue.bit_length() + _SMALL_BY_BITS < known.modulus.bit_length())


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
    seconds: Floats = np.exp(np.interp(np.log(bits), _PRODUCT_BITS, _PRODUCT_SECONDS))
    return seconds


def _memory(skyline: Skyline, tree: Bisection, bits: Floats) -> int:
    """A place adds to a minor at most a factor for its row, and one for its column.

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
