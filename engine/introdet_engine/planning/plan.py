"""Chooses among the dense and sparse methods for one matrix, by predicted time and by memory."""

import math
from dataclasses import dataclass, replace

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.algorithms.bounds.tight_bound import tight_bound
from introdet_engine.algorithms.divisors.sparse_local_smith import sparse_local_cost
from introdet_engine.algorithms.lifting.dense_system import DenseSolving
from introdet_engine.algorithms.methods import Bounding, Cost, Remaindering, Solving
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import DenseElimination
from introdet_engine.algorithms.residues.sparse_elimination import Elimination
from introdet_engine.algorithms.structure.block_triangular import structure_memory
from introdet_engine.errors import TooLarge
from introdet_engine.matrix.matrices import DenseMatrix, Matrix
from introdet_engine.planning.bounding import choose_bounding
from introdet_engine.planning.dense_costs import (
    BlockShape,
    DenseCosts,
    best_block,
    dense_costs,
    digit_bytes,
)
from introdet_engine.planning.sparse_methods import sparse_methods
from introdet_engine.rates import ARRAY_CALL, GRAPH_VISIT

_DENSEST_SPARSE = 1 / 8
_SEARCH_SECONDS, _SEARCH_ENTRY_SECONDS = 1500 * ARRAY_CALL, 370 * GRAPH_VISIT
_LONGEST_SEARCH_SECONDS = 40 * _SEARCH_SECONDS
_CONFIRMING_PRIMES = 8
_MOST_DIGIT_BYTES = 2**28  # or half a float copy of a dense matrix; beyond, lift twice


@dataclass(frozen=True)
class Plan:
    """The modular methods for one matrix, and their costs."""

    n: int
    entry_bits: int
    bound_bits: float
    remaindering: Remaindering
    solving: Solving
    block: BlockShape
    digit_memory: int
    dense: DenseCosts
    bounding: Bounding
    sparse_local_form: Cost | None = None  # if the fronts of `remaindering` give the better way
    stand_in: str | None = None  # its `array_digest`, if this is for a core or for spread rows

    @property
    def prime_seconds(self) -> float:
        return self.remaindering.cost.seconds / self.remaindering.lanes

    @property
    def local_form(self) -> Cost:
        return self.sparse_local_form or self.dense.local_form

    @property
    def threaded(self) -> bool:
        """Whether a solve is given all the cores. Any other takes only those that are idle."""
        return isinstance(self.solving, DenseSolving)

    @property
    def seconds(self) -> float:
        """The time of the better of remaindering alone and one solve, on one core."""
        return self.seconds_with(1)

    def seconds_with(self, solves: float) -> float:
        alone = _batches(self.remaindering, self.bound_bits / PRIME_BITS)
        return min(alone, solves * self.block.cost.seconds + self.remaindering.cost.seconds)


def is_sparse(matrix: Matrix) -> bool:
    """Whether it has so few nonzeros that a sparse method may pay."""
    return matrix.entries.nonzero_count <= _DENSEST_SPARSE * matrix.n**2


def least_memory(matrix: Matrix) -> int:
    """What a task needs at the very least; the survey may find that it needs more."""
    dense = dense_costs(matrix, 0).prime.memory
    if isinstance(matrix, DenseMatrix) and not is_sparse(matrix):
        return dense
    return min(dense, structure_memory(matrix.n, matrix.entries.nonzero_count))


def search_seconds(nonzeros: int) -> float:
    """The time to find, try and run sparse methods. A shorter job does without them."""
    return min(_SEARCH_SECONDS + _SEARCH_ENTRY_SECONDS * nonzeros, _LONGEST_SEARCH_SECONDS)


def plan(
    matrix: Matrix,
    bound_bits: float,
    memory: int,
    monitor: Monitor,
    rival_seconds: float = math.inf,
) -> tuple[Matrix, Plan]:
    """Choose a way to take residues, to solve and to bound. Returns the matrix in their form too.

    The search for sparse methods takes only a small share of `rival_seconds`.
    """
    dense = dense_costs(matrix, bound_bits)
    remainderings: list[Remaindering] = [DenseElimination(dense.prime)]
    solvings: list[Solving] = [dense.solving]

    def choose() -> Plan:
        blocks = [(best_block(solving, matrix.n, bound_bits), solving) for solving in solvings]
        block, solving = min(blocks, key=lambda pair: _rank(pair[0].cost, memory))
        solve_seconds = block.cost.seconds if block.cost.memory <= memory else math.inf

        def whole_job(method: Remaindering) -> Cost:
            alone = _batches(method, bound_bits / PRIME_BITS)
            after_solve = solve_seconds + _batches(method, _CONFIRMING_PRIMES / 2)
            return Cost(min(alone, after_solve), method.cost.memory)

        remaindering = min(remainderings, key=lambda method: _rank(whole_job(method), memory))
        room = min(memory - block.cost.memory, _MOST_DIGIT_BYTES)
        if solving is dense.solving:
            room = min(memory - block.cost.memory, max(_MOST_DIGIT_BYTES, 6 * matrix.n**2))
        wanted = digit_bytes(matrix.n, bound_bits)
        digits = min(room, 2 * wanted) if wanted <= 2 * room else 0
        bits, bound = matrix.entries.bits, Bounding(tight_bound, dense.tight_bound)
        return Plan(matrix.n, bits, bound_bits, remaindering, solving, block, digits, dense, bound)

    chosen = choose()
    rival = chosen.seconds if chosen.block.cost.memory <= memory else math.inf
    if is_sparse(matrix) and rival > search_seconds(matrix.entries.nonzero_count):
        sparse, rival = matrix.to_sparse(), min(rival, rival_seconds)
        more_remainderings, more_solvings = sparse_methods(sparse, memory, rival, monitor)
        remainderings += more_remainderings
        solvings += more_solvings
        chosen = choose()
        if chosen.remaindering is not remainderings[0] or chosen.solving is not dense.solving:
            matrix, dense = sparse, dense_costs(sparse, bound_bits)
            remainderings[0], solvings[0] = DenseElimination(dense.prime), dense.solving
            chosen = choose()
    if chosen.remaindering.cost.memory > memory:
        raise TooLarge(chosen.remaindering.cost.memory)
    bit_seconds = chosen.prime_seconds / PRIME_BITS
    fronts = chosen.remaindering.fronts if isinstance(chosen.remaindering, Elimination) else None
    bounding = choose_bounding(matrix, chosen.bounding, bit_seconds, chosen.seconds, memory, fronts)
    if isinstance(method := chosen.remaindering, Elimination) and method.fronts.sign:
        local = sparse_local_cost(matrix, method.fronts)
        if _rank(local, memory) < _rank(dense.local_form, memory):
            chosen = replace(chosen, sparse_local_form=local)
    return matrix, replace(chosen, bounding=bounding)


def _batches(method: Remaindering, primes: float) -> float:
    return math.ceil(primes / method.lanes) * method.cost.seconds


def _rank(cost: Cost, memory: int) -> tuple[bool, float]:
    """The fastest that fits comes first; if none does, the smallest."""
    return (False, cost.seconds) if cost.memory <= memory else (True, cost.memory)
