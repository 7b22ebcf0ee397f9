"""Offers to reduce a sparse block to the dense core that its unit pivots leave."""

import math

import numpy as np

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.algorithms.bounds.tight_bound import tight_bound
from introdet_engine.algorithms.methods import Bounding, Cost, Reduced
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.unit_pivots import WIDEST_ENTRY_BITS, UnitPivots
from introdet_engine.matrix.entries import LIMB_BITS, Entries, WideGroup
from introdet_engine.matrix.matrices import DenseMatrix, Matrix
from introdet_engine.planning.bounding import choose_bounding
from introdet_engine.planning.dense_costs import best_block, dense_costs
from introdet_engine.planning.offers.modular import is_mesh_like
from introdet_engine.planning.offers.offer import Block, Offer, Reduction
from introdet_engine.rates import MEMORY_PASS, TASK_TRIP

_LARGEST_CORE_SHARE = 1 / 2  # of the rows; a larger one loses more by its wide entries
_BOUND_SHARE = 1 / 8  # of the time; the bound saves about so much on a Laplacian
_CORE_SOLVES = 1.5  # a core has local forms for its many invariant factors
_MOST_BYTES = 2**29  # a larger core would take longer to unpack than any sparse method
_ENTRY_BYTES = 80  # to find the pivots


def floor(block: Block) -> float:
    """The tasks of a policy, and a pass over each row for each bit of the determinant."""
    return 25 * TASK_TRIP + MEMORY_PASS * block.matrix.n * block.bound_bits


def offer(block: Block) -> Offer | None:
    """None if there is no core worth the name, or no room for it."""
    matrix, memory, nonzeros = block.matrix, block.memory, block.matrix.entries.nonzero_count
    if matrix.entries.bits > WIDEST_ENTRY_BITS or _ENTRY_BYTES * nonzeros > memory:
        return None
    if not is_mesh_like(matrix):
        return None
    pivots = UnitPivots.of(matrix.to_sparse(), block.monitor)
    rows, cost = pivots.core_rows, pivots.cost
    if rows > _LARGEST_CORE_SHARE * matrix.n or cost.memory > min(memory, _MOST_BYTES):
        return None
    dense = dense_costs(_shaped_like(rows, pivots.bits), block.bound_bits)
    solve = best_block(dense.solving, rows, block.bound_bits).cost.seconds
    primes = block.bound_bits / PRIME_BITS + 1
    seconds = cost.seconds + min(primes * dense.prime.seconds, _CORE_SOLVES * solve)

    # The core is ill conditioned, so its bound has to come from the sparse matrix.
    never, bit_seconds = Bounding(tight_bound, Cost(math.inf, 0)), seconds / (primes * PRIME_BITS)
    bounding = choose_bounding(pivots.matrix, never, bit_seconds, seconds, memory)
    pays = bounding.cost.seconds < _BOUND_SHARE * seconds
    if pays:
        cost = Cost(cost.seconds + bounding.cost.seconds, max(cost.memory, bounding.cost.memory))
    arguments = pivots, block.bound_bits, bounding if pays else None
    return Offer(seconds, Reduction("core", find_core, arguments, cost))


def find_core(
    _: Matrix, pivots: UnitPivots, bound_bits: float, bounding: Bounding | None, monitor: Monitor
) -> Reduced:
    if bounding is not None:
        share = bounding.cost.seconds / (bounding.cost.seconds + pivots.cost.seconds)
        monitor.stage(0, share)
        bound_bits = min(bound_bits, bounding.function(pivots.matrix, *bounding.options, monitor))
        monitor.stage(share, 1)
    return Reduced(pivots.core(monitor), bound_bits=bound_bits)


def _shaped_like(n: int, bits: float) -> DenseMatrix:
    """A matrix that is only to be priced. Its arrays have a core's size, and take no memory."""
    cells = np.broadcast_to(np.int64(0), n * n)
    limbs = np.broadcast_to(np.int16(1), (n * n, int(bits) // LIMB_BITS + 1))
    return DenseMatrix(n, Entries(cells, (WideGroup(cells, limbs),)))
