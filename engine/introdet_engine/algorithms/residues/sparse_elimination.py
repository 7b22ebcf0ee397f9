"""The determinant modulo odd primes by multifrontal elimination.

Small fronts take LANES primes side by side. Large ones are quicker a prime at a time, through BLAS.

Only operations that keep the determinant are used, so it is the product of the pivots. No factor is
stored, and a symmetric matrix is eliminated as L·D·Lᵀ in half the time. Sums of products are
reduced before they can pass 2⁵³ (`exact_terms`).

A pivot that vanishes in a lane is repaired there by adding another row that the front has summed
in full. If none will do, the variable is delayed to the parent front; if its whole column is zero,
so is the determinant. Delayed columns have entries only in the rows of the border. So once there
are more of them than such rows, the matrix is singular, provided that one prime delayed them all.
Hence fronts need never more than double: when they would, each prime is tried on its own.
Where memory does not allow for that, Wiedemann's method takes the primes that delay too much.

The cost is Σ size² over the pivots, where size is that of the pivot's front.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import (
    LANES,
    exact_terms,
    fits_every_lane,
    lane_array,
    largest_residue,
    load_residues,
)
from introdet_engine.algorithms.arithmetic.reduction import reduction_memory
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.wiedemann import Wiedemann
from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.kernels.sparse.multifrontal import eliminate, workspace_cells
from introdet_engine.matrix.matrices import Matrix, SparseMatrix
from introdet_engine.rates import ARRAY_CALL, DENSE_PRODUCT, MEMORY_PASS, SPARSE_ENTRY, VECTOR_STEP

_FEW_DELAYS = 32
"""The room that a front gets when memory is short."""
_LIMB_SECONDS = 6 * DENSE_PRODUCT  # to reduce a byte of a wide entry
_CALL_SECONDS = 50 * ARRAY_CALL
_CACHED_CELLS = 2**21


@dataclass(frozen=True)
class Rates:
    """Seconds for a product, a moved cell, an entry of the factor, and a pivot."""

    product: float
    cell: float
    fill: float
    pivot: float


RATES = {
    1: Rates(0.8 * DENSE_PRODUCT, 0.6 * MEMORY_PASS, 1.25 * SPARSE_ENTRY, 130 * VECTOR_STEP),
    LANES: Rates(0.4 * VECTOR_STEP, 2.2 * MEMORY_PASS, 1.75 * SPARSE_ENTRY, 150 * VECTOR_STEP),
}


def elimination_seconds(fronts: Fronts, lanes: int) -> float:
    """Predict the time of one elimination. Fronts beyond the cache take up to twice as long."""
    rates, spilled = RATES[lanes], max(0.0, 1 - _CACHED_CELLS / (1 + lanes * fronts.widest**2))
    return (
        _CALL_SECONDS
        + (rates.product * fronts.products + rates.cell * fronts.moved_cells) * (1 + spilled)
        + rates.fill * fronts.power_sum(2) / (2 if fronts.symmetric else 1)
        + rates.pivot * len(fronts.rows)
    )


@dataclass(frozen=True)
class Elimination:
    """Computes the determinant modulo odd primes on given fronts. It is a `Remaindering`."""

    name: ClassVar[str] = "sparse elimination"

    fronts: Fronts
    lanes: int
    cost: Cost
    most_delays: int
    """The delayed pivots that a front may take. If too few, the primes must suit Wiedemann."""

    @classmethod
    def planned(cls, matrix: SparseMatrix, fronts: Fronts, memory: int, lanes: int = LANES) -> Self:
        roomy = cls._delaying(matrix, fronts, lanes, fronts.widest)
        if roomy.cost.memory <= memory or fronts.widest <= _FEW_DELAYS:
            return roomy
        return cls._delaying(matrix, fronts, lanes, _FEW_DELAYS)

    @classmethod
    def _delaying(cls, matrix: SparseMatrix, fronts: Fronts, lanes: int, most_delays: int) -> Self:
        entries, seconds = matrix.entries, elimination_seconds(fronts, lanes)
        memory = 8 * lanes * workspace_cells(fronts, most_delays, lanes) + 8 * len(entries)
        if not fits_every_lane(entries):
            seconds += _LIMB_SECONDS * entries.nbytes * lanes
            memory += 8 * lanes * len(entries) + reduction_memory(entries)
        memory += 8 * len(entries)
        memory += entries.nbytes + 2 * fronts.nbytes + 48 * len(fronts.parents) + 2**16
        if most_delays < fronts.widest:
            memory += Wiedemann.planned(matrix, fronts.symmetric).cost.memory
        return cls(fronts, lanes, Cost(seconds, memory), most_delays)

    def residues(self, matrix: Matrix, primes: Sequence[int], monitor: Monitor) -> list[int]:
        if min(primes, default=3) < 3:
            raise ValueError("sparse elimination needs odd primes")
        fronts = self.fronts
        if fronts.sign == 0:
            return [0] * len(primes)
        sparse = matrix.to_sparse()
        entries = sparse.entries.take(fronts.entry_index)
        shared = fits_every_lane(entries)
        values = lane_array(len(entries), 1 if shared else self.lanes)
        scratch = lane_array(workspace_cells(fronts, self.most_delays, self.lanes), self.lanes)
        if shared:
            values[:] = entries.small[:, None]

        def run(batch: Sequence[int], step: Callable[[], None]) -> list[int] | None:
            step()
            if not shared:
                load_residues(entries, batch, values, monitor)
            terms = exact_terms(max(batch), largest_residue(max(batch)))
            moduli = np.resize(np.array(batch, np.float64), self.lanes)
            found = eliminate(fronts, self.most_delays, values, moduli, terms, scratch, step)
            return found and [fronts.sign * found[lane] % p for lane, p in enumerate(batch)]

        residues: list[int] = []
        for first in range(0, len(primes), self.lanes):
            batch = primes[first : first + self.lanes]
            step = partial(monitor.step, first / len(primes))
            if found := run(batch, step):
                residues += found
            elif self.most_delays < fronts.widest:
                wiedemann = Wiedemann.planned(sparse, fronts.symmetric)
                residues += wiedemann.residues(sparse, batch, monitor)
            else:  # One prime that delays so much on its own shows that its residue is 0.
                for prime in batch:
                    residues += (len(batch) > 1 and run([prime], step)) or [0]
        return residues
