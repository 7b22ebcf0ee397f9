"""Offers to reduce a sparse block to the dense core that its unit pivots leave."""

import math

import numpy as np

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.algorithms.bounds.sparse_bound import sparse_bound_memory
from introdet_engine.algorithms.bounds.tight_bound import tight_bound
from introdet_engine.algorithms.methods import Bounding, Cost, Reduced
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from introdet_engine.algorithms.structure.unit_pivots import WIDEST_ENTRY_BITS, UnitPivots
from introdet_engine.matrix.entries import LIMB_BITS, Entries, WideGroup
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix
from introdet_engine.planning.bounding import choose_bounding
from introdet_engine.planning.dense_costs import best_block, dense_costs
from introdet_engine.planning.offers.modular import is_mesh_like
from introdet_engine.planning.offers.offer import Block, Offer, Reduction
from introdet_engine.rates import DENSE_PRODUCT, GRAPH_VISIT, MEMORY_PASS, TASK_TRIP

_LARGEST_CORE_SHARE = 1 / 2  # of the rows; a larger one loses more by its wide entries
_BOUND_SHARE = 1 / 6  # of the time; the bound saves about so much on a Laplacian
_BOUND_COPIES = 8  # times the memory of the bound by relaxation leaves room to factor a mesh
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
    bounding = _BOUND_COPIES * sparse_bound_memory(matrix.n, nonzeros, matrix.entries.nbytes)
    cost = Cost(cost.seconds + _bound_seconds(pivots), min(memory, max(cost.memory, bounding)))
    arguments = pivots, block.bound_bits, Cost(seconds, cost.memory)
    return Offer(seconds, Reduction("core", find_core, arguments, cost))


def find_core(
    _: Matrix, pivots: UnitPivots, bound_bits: float, job: Cost, monitor: Monitor
) -> Reduced:
    """Compute the core. It is ill conditioned, so its bound has to come from the sparse matrix."""
    if _bound_seconds(pivots) < _BOUND_SHARE * job.seconds:
        share = _bound_seconds(pivots) / (_bound_seconds(pivots) + pivots.cost.seconds)
        monitor.stage(0, share)
        bound_bits = min(bound_bits, _tight_bound(pivots.matrix, bound_bits, job, monitor))
        monitor.stage(share, 1)
    # A singular matrix may have a bound far below 1, but a plan needs some bits to price.
    return Reduced(pivots.core(monitor), bound_bits=max(1.0, bound_bits))


def _bound_seconds(pivots: UnitPivots) -> float:
    """About the time to order a mesh, and to bound it by its factors."""
    return 5 * TASK_TRIP + 25 * GRAPH_VISIT * len(pivots.matrix.entries)


def _tight_bound(matrix: SparseMatrix, bound_bits: float, job: Cost, monitor: Monitor) -> float:
    """Take the best sparse bound, if it is worth its share of the job's time."""
    allowed, never = _BOUND_SHARE * job.seconds, Bounding(tight_bound, Cost(math.inf, 0))
    limits = Limits(allowed / DENSE_PRODUCT, allowed / GRAPH_VISIT, job.memory / 2)
    fronts = analyse(matrix, is_symmetric(matrix, monitor), limits, monitor)
    bit_seconds, memory = (
        job.seconds / (bound_bits + 1),
        job.memory - (fronts.nbytes if fronts else 0),
    )
    method = choose_bounding(matrix, never, bit_seconds, job.seconds, memory, fronts)
    return (
        method.function(matrix, *method.options, monitor)
        if method.cost.seconds < allowed
        else math.inf
    )


def _shaped_like(n: int, bits: float) -> DenseMatrix:
    """A matrix that is only to be priced. Its arrays have a core's size, and take no memory."""
    cells = np.broadcast_to(np.int64(0), n * n)
    limbs = np.broadcast_to(np.int16(1), (n * n, int(bits) // LIMB_BITS + 1))
    return DenseMatrix(n, Entries(cells, (WideGroup(cells, limbs),)))
