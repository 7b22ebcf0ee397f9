"""The sparse methods that suit a matrix, each with its predicted cost.

Wiedemann's method and block projections always work, and their costs follow from the size alone.
They set the budget for looking further: for an order with little fill, and for a float solver that
converges. The budget counts predicted work, not time, so a matrix always gets the same plan.
"""

import math
from dataclasses import replace

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import LANES
from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS, lifting_primes
from introdet_engine.algorithms.lifting.sparse.factorisation import (
    Factorisation,
    ModularFactorisation,
)
from introdet_engine.algorithms.lifting.sparse.gradients import Gradients
from introdet_engine.algorithms.lifting.sparse.iteration import (
    Convergence,
    FloatMatrix,
    Scheme,
    float_memory,
    probe,
    probe_memory,
)
from introdet_engine.algorithms.lifting.sparse.projections import Projections
from introdet_engine.algorithms.lifting.sparse.relaxation import Relaxation
from introdet_engine.algorithms.lifting.sparse.system import Limbs, SparseSolving
from introdet_engine.algorithms.methods import Remaindering, Solving
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import (
    RATES,
    Elimination,
    elimination_seconds,
)
from introdet_engine.algorithms.residues.wiedemann import Wiedemann
from introdet_engine.algorithms.structure.fronts import Fronts, Limits, analyse
from introdet_engine.algorithms.structure.symmetry import is_symmetric, symmetry_memory
from introdet_engine.matrix.entries import LIMB_BITS
from introdet_engine.matrix.matrices import SparseMatrix
from introdet_engine.planning.dense_costs import best_block
from introdet_engine.rates import GRAPH_VISIT

_ANALYSIS_SHARE = 0.03
"""Of the best time known for the whole job, what the ordering or one probe may take."""
_DISSECTION_SHARE = 0.1
"""Of the time with the minimum degree order, of which dissection may save a quarter or a half."""
_LEAST_ANALYSIS_VISITS = 1.3e6
_FEWEST_ELIMINATIONS = 3
"""An order is useless unless so many beat the other ways: a factor, and a prime or two."""
_LEAST_PRODUCTS = 1e7
_LIFTED_SHARE = 1 / 4
"""A block of LANES vectors is lifted by this share of the determinant's bits."""
_COFACTOR_SHARE = 1 / 10
"""Of those bits, what solves leave to the primes on a mesh."""
_LANES_ADVANTAGE = 1.2
"""What LANES primes at once must gain on each, since a job may need only one."""
_FACTOR_PROBE_SHARE = 1 / 4
"""Of the time that factors would save, what their probes may take."""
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
    if not len(matrix.entries) or _MEASURING_BYTES * (len(matrix.entries) + matrix.n) > memory:
        return [wiedemann], []

    search = _Search(matrix, wiedemann, memory, rival_seconds, monitor)
    search.try_scheme(Relaxation())
    schemes: list[Scheme] = [Gradients(symmetric)]
    if fronts := search.order(symmetric):
        if fronts.sign == 0:
            return [Elimination.planned(matrix, fronts, memory), wiedemann], []
        schemes += search.take_fronts(fronts)
    # Those that are quickest to try come first.
    schemes.sort(key=lambda one: one.cost(matrix).seconds + one.solve_seconds(matrix, one.patience))
    for scheme in schemes:
        search.try_scheme(scheme)
    return search.remainderings, [*search.solvings]


class _Search:
    """The candidates so far. Each success cuts the budget for the next attempt."""

    def __init__(
        self,
        matrix: SparseMatrix,
        wiedemann: Wiedemann,
        memory: int,
        rival_seconds: float,
        monitor: Monitor,
    ) -> None:
        self._matrix, self._monitor = matrix, monitor
        self._memory, self._rival_seconds = memory, rival_seconds
        self._bits, self._limbs = _determinant_bits(matrix), Limbs.of(matrix)
        self._steps = _LIFTED_SHARE * self._bits / self._limbs.step_bits
        monitor.step()
        smallest = SparseSolving.padic(self._limbs, Projections.planned(matrix, 0))
        lifting = best_block(smallest, matrix.n, self._bits).cost.memory - smallest.setup.memory
        self._solver_memory = memory - lifting  # block projections grow to fill it
        projections = Projections.planned(matrix, self._solver_memory - self._limbs.setup.memory)
        self.remainderings: list[Remaindering] = [wiedemann]
        self.solvings = [SparseSolving.padic(self._limbs, projections)]
        self._spare = memory

    def order(self, symmetric: bool) -> Fronts | None:
        """By minimum degree, or by nested dissection if that is worth a try and better."""
        seconds = min(self.remainderings[0].cost.seconds, self._rival_seconds)
        products = max(_LEAST_PRODUCTS, seconds / _FEWEST_ELIMINATIONS / RATES[1].product)
        limits = Limits(products, self._budget() / GRAPH_VISIT, self._memory)
        first = analyse(self._matrix, symmetric, limits, self._monitor)
        if first is None or first.sign == 0:
            return first
        limits = replace(
            limits,
            products=first.products,
            memory=self._memory - first.nbytes,
            dissection_seconds=_DISSECTION_SHARE
            * min(self._seconds_with(first), self._best_seconds()),
        )
        second = analyse(self._matrix, symmetric, limits, self._monitor)
        return first if second is None else min(first, second, key=self._seconds_with)

    def take_fronts(self, fronts: Fronts) -> list[Scheme]:
        """Offers what is sure to work on them, and returns what needs a probe.

        A dominant diagonal keeps every pivot from vanishing, and the factors from growing. It also
        allows a tight bound, so that one slow prime may be better than a batch of quick ones.
        """
        matrix, scheme = self._matrix, Factorisation.of(fronts)
        self._spare -= fronts.nbytes
        dominant = (
            float_memory(matrix) <= self._spare
            and np.array_equal(fronts.rows, fronts.columns)
            and FloatMatrix.of(matrix).is_dominant()
        )
        method, wiedemann = _elimination(matrix, fronts, self._memory), self.remainderings[0]
        if dominant or method.cost.seconds / method.lanes < wiedemann.cost.seconds / LANES:
            self.remainderings.insert(0, method)
        if dominant and (direct := self._direct(scheme)).setup.memory <= self._spare:
            self.solvings.append(direct)
        return [] if dominant else [scheme]

    def try_scheme(self, scheme: Scheme) -> None:
        matrix, limbs, modular = self._matrix, self._limbs, None
        too_short_for_a_probe = self._best_seconds() < _LEAST_ANALYSIS_VISITS * GRAPH_VISIT
        if too_short_for_a_probe or probe_memory(scheme, matrix) > self._spare:
            return
        if isinstance(scheme, Factorisation):
            saved = self._best_seconds() - self._lifting_seconds(self._direct(scheme))
            seconds = max(self._budget(), _FACTOR_PROBE_SHARE * saved) / 2
            modular = self._try_modular(ModularFactorisation.planned(matrix, scheme), seconds)
        else:
            # No use running on once the rounds cost more than a whole step of the best so far.
            step = min(map(self._lifting_seconds, self.solvings)) / self._steps
            seconds = min(self._budget(), scheme.cost(matrix).seconds + 3 * step)
        if stops := probe(scheme, matrix, limbs.wanted_accuracy, seconds, self._monitor):
            room = self._solver_memory
            method = SparseSolving.converging(matrix, limbs, room, scheme, stops, modular)
            self.solvings.append(method)

    def _try_modular(
        self, scheme: ModularFactorisation, seconds: float
    ) -> ModularFactorisation | None:
        if scheme.setup.seconds > seconds or scheme.setup.memory > self._spare:
            return None
        prime = next(lifting_primes(np.random.default_rng(0)))
        if scheme.inverse(self._matrix, prime, self._monitor) is None:
            return None
        self.solvings.append(SparseSolving.padic(self._limbs, scheme))
        return scheme

    def _direct(self, scheme: Factorisation) -> SparseSolving:
        """As it is if one round gives all the accuracy that lifting can use."""
        matrix, stops = self._matrix, [Convergence(rounds=1, progress=1)]
        modular = ModularFactorisation.planned(matrix, scheme)
        return SparseSolving.converging(matrix, self._limbs, self._memory, scheme, stops, modular)

    def _budget(self) -> float:
        return max(_LEAST_ANALYSIS_VISITS * GRAPH_VISIT, _ANALYSIS_SHARE * self._best_seconds())

    def _best_seconds(self) -> float:
        primes = self._bits / PRIME_BITS
        alone = min(math.ceil(primes / one.lanes) * one.cost.seconds for one in self.remainderings)
        batch = min(method.cost.seconds for method in self.remainderings)
        return min(
            self._rival_seconds, alone, batch + min(map(self._lifting_seconds, self.solvings))
        )

    def _lifting_seconds(self, method: SparseSolving) -> float:
        return method.setup.seconds + _LIFTED_SHARE * self._bits * method.seconds_per_bit(LANES)

    def _seconds_with(self, fronts: Fronts) -> float:
        """The part of the job's time that depends on the order."""
        prime = min(elimination_seconds(fronts, lanes) / lanes for lanes in RATES)
        lifting = self._steps * Factorisation.of(fronts).costs.solve_seconds
        return lifting + prime * (1 + _COFACTOR_SHARE * self._bits / PRIME_BITS)


def _elimination(matrix: SparseMatrix, fronts: Fronts, memory: int) -> Elimination:
    single, several = (Elimination.planned(matrix, fronts, memory, lanes) for lanes in (1, LANES))
    pays = _LANES_ADVANTAGE * several.cost.seconds < LANES * single.cost.seconds
    return several if pays and several.cost.memory <= memory else single


def _determinant_bits(matrix: SparseMatrix) -> float:
    """About Hadamard's bound."""
    rows = matrix.rows()
    squares = np.bincount(rows, np.square(matrix.entries.small, dtype=np.float64), matrix.n)
    bits = np.log2(squares + 1) / 2
    for group in matrix.entries.wide:
        bits[rows[group.positions]] = LIMB_BITS * group.limbs.shape[1]
    return float(bits.sum()) + 1
