"""Whether to plan for a sparse matrix as it is, or for the dense core of its unit pivots."""

import math
from dataclasses import dataclass

import numpy as np

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.algorithms.bounds.tight_bound import tight_bound
from introdet_engine.algorithms.methods import Bounding, Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.unit_pivots import WIDEST_ENTRY_BITS, UnitPivots
from introdet_engine.matrix.entries import LIMB_BITS, Entries, WideGroup
from introdet_engine.matrix.matrices import DenseMatrix, Matrix
from introdet_engine.planning.bounding import choose_bounding
from introdet_engine.planning.dense_costs import best_block, dense_costs
from introdet_engine.planning.plan import Plan, plan, search_seconds

_DENSEST = 1 / 8
_LARGEST_CORE_SHARE = 1 / 2  # of the rows; a larger one loses more by its wide entries
_ENTRY_SECONDS, _WORD_SECONDS = 3e-7, 1e-9  # of the substitution
_UNPACKING_SECONDS = 1.5e-6
_LEAST_SPARSE_SECONDS = 1e-8  # that any sparse method spends on an entry, for each prime's worth
_BOUND_SHARE = 1 / 8  # of the time; the bound saves about so much on a Laplacian
# A mesh has many invariant factors, so one solve is not the end. A core has local forms for them.
_SPARSE_SOLVES, _CORE_SOLVES = 4, 1.5
_MOST_BYTES = 2**29  # a larger core would take longer to unpack than any sparse method
_ENTRY_BYTES, _CELL_BYTES = 80, 200  # the cells as Python's integers, without their digits


@dataclass(frozen=True)
class CorePlan:
    pivots: UnitPivots
    seconds: float  # to find the core, and then its determinant
    unrivalled: bool  # whether no sparse method can be quicker, so that none need be planned

    def beats(self, sparse: Plan) -> bool:
        remaindering = sparse.prime_seconds * sparse.bound_bits / PRIME_BITS
        return self.seconds < min(remaindering, _SPARSE_SOLVES * sparse.block.cost.seconds)

    def planned(self, bound_bits: float, memory: int, monitor: Monitor) -> tuple[Matrix, Plan]:
        """The core is ill conditioned, so its bound comes from the sparse matrix."""
        sparse, never = self.pivots.matrix, Bounding(tight_bound, Cost(math.inf, 0))
        bounding = choose_bounding(
            sparse, never, self.seconds / max(1, bound_bits), self.seconds, memory
        )
        if bounding.cost.seconds < _BOUND_SHARE * self.seconds:
            bound_bits = min(bound_bits, bounding.function(sparse, *bounding.options, monitor))
        return plan(self.pivots.core(monitor), bound_bits, memory, monitor)


def core_plan(matrix: Matrix, bound_bits: float, memory: int, monitor: Monitor) -> CorePlan | None:
    """None if there is no core worth the name, or no room for it."""
    nonzeros = matrix.entries.nonzero_count
    if matrix.entries.bits > WIDEST_ENTRY_BITS or nonzeros > _DENSEST * matrix.n**2:
        return None
    if _ENTRY_BYTES * nonzeros > memory:
        return None
    if np.count_nonzero(np.abs(matrix.entries.small) == 1) < _LARGEST_CORE_SHARE * matrix.n:
        return None
    pivots = UnitPivots.of(matrix.to_sparse(), monitor)
    rows, bits, primes = pivots.core_rows, pivots.bits, bound_bits / PRIME_BITS + 1
    needed = _ENTRY_BYTES * nonzeros + rows**2 * (_CELL_BYTES + bits)
    if rows > _LARGEST_CORE_SHARE * matrix.n:
        return None
    if needed + pivots.most_held * rows * bits / 8 > min(memory, _MOST_BYTES):
        return None
    finding = nonzeros * (_ENTRY_SECONDS + _WORD_SECONDS * rows * bits / 64)
    dense = dense_costs(_shaped_like(rows, bits), bound_bits)
    block = best_block(dense.solving, rows, bound_bits)
    seconds = finding + _UNPACKING_SECONDS * rows**2
    seconds += min(primes * dense.prime.seconds, _CORE_SOLVES * block.cost.seconds)
    least_sparse = search_seconds(nonzeros) + primes * nonzeros * _LEAST_SPARSE_SECONDS
    return CorePlan(pivots, seconds, seconds < least_sparse)


def _shaped_like(n: int, bits: float) -> DenseMatrix:
    """Only to be priced: its arrays have the size of a core's, and take no memory."""
    cells = np.broadcast_to(np.int64(0), n * n)
    limbs = np.broadcast_to(np.int16(1), (n * n, int(bits) // LIMB_BITS + 1))
    return DenseMatrix(n, Entries(cells, (WideGroup(cells, limbs),)))
