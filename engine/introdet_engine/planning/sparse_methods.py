"""The sparse methods that suit a matrix, each with its predicted cost.

Wiedemann's method and block projections always work, and their costs follow from the size alone.
They set the budget for looking further: for an order with little fill, and for a float solver that
converges. The budget counts predicted work, not time, so a matrix always gets the same plan.
"""

import math

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import LANES
from introdet_engine.algorithms.lifting.sparse.factorisation import Factorisation
from introdet_engine.algorithms.lifting.sparse.gradients import Gradients
from introdet_engine.algorithms.lifting.sparse.iteration import Scheme, probe, probe_memory
from introdet_engine.algorithms.lifting.sparse.relaxation import Relaxation
from introdet_engine.algorithms.lifting.sparse.system import Limbs, SparseSolving
from introdet_engine.algorithms.methods import Remaindering, Solving
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import PRODUCT_SECONDS, Elimination
from introdet_engine.algorithms.residues.wiedemann import Wiedemann
from introdet_engine.algorithms.structure.fronts import Fronts, Limits, analyse
from introdet_engine.algorithms.structure.symmetry import is_symmetric, symmetry_memory
from introdet_engine.matrix.entries import LIMB_BITS
from introdet_engine.matrix.matrices import SparseMatrix

_ANALYSIS_SHARE = 0.03
"""Of the best time known for the whole job, what the ordering or one probe may take."""
_LEAST_ANALYSIS_SECONDS = 0.02
_VISIT_SECONDS = 15e-9
_RIVAL_SLACK = 3
"""An order is kept even if elimination is this much slower than the rival: it can serve lifting."""
_LEAST_PRODUCTS = 1e7
_PRIME_BITS = 22.5
_LIFTED_SHARE = 1 / 4
"""A block of LANES vectors is lifted by this share of the determinant's bits."""
_MEASURING_BYTES = 32


def sparse_methods(
    matrix: SparseMatrix, memory: int, rival_seconds: float, monitor: Monitor
) -> tuple[list[Remaindering], list[Solving]]:
    """The candidates. Wiedemann's method is always one; the others may also exceed `memory`.

    The planning itself stays within `memory`. `rival_seconds` is the time of the whole job on one
    core by other means.
    """
    symmetric = symmetry_memory(matrix) <= memory and is_symmetric(matrix, monitor)
    wiedemann = Wiedemann.planned(matrix, symmetric)
    remainderings: list[Remaindering] = [wiedemann]
    if not len(matrix.entries) or _MEASURING_BYTES * (len(matrix.entries) + matrix.n) > memory:
        return remainderings, []

    bits, limbs = _determinant_bits(matrix), Limbs.of(matrix)
    monitor.step()
    batches = math.ceil(bits / (LANES * _PRIME_BITS))
    solvings = [SparseSolving.padic(matrix, limbs, memory)]

    def budget() -> float:
        remaindering = min(method.cost.seconds for method in remainderings)
        lifting = min(
            method.setup.seconds + _LIFTED_SHARE * bits * method.seconds_per_bit(LANES)
            for method in solvings
        )
        best = min(rival_seconds, batches * remaindering, remaindering + lifting)
        return max(_LEAST_ANALYSIS_SECONDS, _ANALYSIS_SHARE * best)

    batch_seconds = min(wiedemann.cost.seconds, _RIVAL_SLACK * rival_seconds / batches)
    products = max(_LEAST_PRODUCTS, batch_seconds / PRODUCT_SECONDS)
    fronts = analyse(
        matrix, symmetric, Limits(products, budget() / _VISIT_SECONDS, memory), monitor
    )
    if fronts is not None:
        remainderings.insert(0, Elimination.planned(matrix, fronts, memory))
        if fronts.sign == 0:
            return remainderings, []

    spare = memory - (fronts.nbytes if fronts else 0)
    for scheme in _schemes(matrix, symmetric, fronts):
        if probe_memory(scheme, matrix) > spare:
            continue
        # No use running on once the rounds cost more than a whole step of the best so far.
        step = limbs.step_bits * min(method.seconds_per_bit(LANES) for method in solvings)
        seconds = min(budget(), scheme.cost(matrix).seconds + 3 * step)
        if stops := probe(scheme, matrix, limbs.wanted_accuracy, seconds, monitor):
            solvings.append(SparseSolving.converging(matrix, limbs, memory, scheme, stops))
    return remainderings, [*solvings]


def _schemes(matrix: SparseMatrix, symmetric: bool, fronts: Fronts | None) -> list[Scheme]:
    """Those that are quickest to try come first, as a success cuts the budget of the others."""
    schemes: list[Scheme] = [Relaxation(), Gradients(symmetric)]
    if fronts is not None:
        schemes.append(Factorisation(fronts))
    return sorted(
        schemes, key=lambda one: one.cost(matrix).seconds + one.patience * one.round_seconds(matrix)
    )


def _determinant_bits(matrix: SparseMatrix) -> float:
    """About Hadamard's bound."""
    rows = matrix.rows()
    squares = np.bincount(rows, np.square(matrix.entries.small, dtype=np.float64), matrix.n)
    bits = np.log2(squares + 1) / 2
    for group in matrix.entries.wide:
        bits[rows[group.positions]] = LIMB_BITS * group.limbs.shape[1]
    return float(bits.sum()) + 1
