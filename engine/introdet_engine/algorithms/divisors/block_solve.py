"""One solve against a block of random right-hand sides: lift, guess the denominators, prove them.

Numeric lifting is tried first, and p-adic lifting where it fails. The precision grows until the
guess passes, so the cost follows the size of the last invariant factors, not their bound.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.divisors.bonus import exponent_of
from introdet_engine.algorithms.divisors.divisor_check import (
    BlockSolution,
    check_divisor,
    checkable_bits,
)
from introdet_engine.algorithms.divisors.lattice import GAP_BITS, relations
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.lifting.ladder import with_any_lifter
from introdet_engine.algorithms.lifting.lifter import Lifter, random_block, random_weights
from introdet_engine.algorithms.lifting.steps import LiftingFailed, NumericSteps, row_norm
from introdet_engine.algorithms.methods import Solving, System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Objects
from introdet_engine.matrix.matrices import Matrix

MOST_LATTICE_ROWS = 32
_EXPONENT_ATTEMPTS = 3
_MARGIN_BITS = GAP_BITS + 38
_FEWEST_BITS = 128
_GROWTH = 1.5

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class SolveRequest:
    width: int
    rows: int  # of the weights
    bound_bits: float
    seed: int  # draws the right-hand sides and the primes
    round_seed: int  # draws the weights; solves that share it can be combined
    digit_memory: int
    numeric: bool = True
    exponent: int = 0  # if given, the guess is this times the identity, and no lattice is needed
    first_bits: float = 0  # the precision at which to try that guess


def solve_block(
    matrix: Matrix,
    solving: Solving,
    request: SolveRequest,
    resumed: Expansion | None,
    monitor: Monitor,
) -> BlockSolution | None:
    """None if the matrix seems singular, or every way of lifting failed."""
    system = solving.system(matrix, monitor)
    solve = partial(_solve, request=request, monitor=monitor)
    return _with_random_block(solve, system, request, resumed, monitor)


def lift_share(
    matrix: Matrix, solving: Solving, request: SolveRequest, share: range, monitor: Monitor
) -> Expansion | None:
    """Some vectors of the block, lifted to the precision that all of it is expected to need."""

    def lift(lifter: Lifter) -> Expansion:
        lifter.start_from(lifter.expansion.start[share.start : share.stop])
        expected = _expected_bits(lifter, request.width, request.bound_bits)
        # Whole multiples, so that estimates that differ in their last bits agree.
        lifter.lift_to(request.first_bits or math.ceil(expected / 32) * 32)
        return lifter.expansion

    return _with_random_block(lift, solving.system(matrix, monitor), request, None, monitor)


def precisions(lifter: Lifter, bound_bits: float) -> Iterator[float]:
    """The precisions at which to try the lattice, up to one that is surely enough."""
    if goal := lifter.expansion.goal_bits:
        yield goal
    expected = _expected_bits(lifter, lifter.expansion.width, bound_bits)
    # An estimate of det is right for the usual matrix; a mere bound may be far too high.
    early = (16, 8, 4, 2) if lifter.determinant_bits is None else (12,)
    for bits in (*(expected / part for part in early if expected / part > _FEWEST_BITS), expected):
        if bits > goal:
            yield (goal := bits)
    surely = 3 * bound_bits + 4 * math.log2(row_norm(lifter.system) + 1) + 4 * _FEWEST_BITS
    while goal < surely:
        yield (goal := goal * _GROWTH)


def guess_denominators(expansion: Expansion, monitor: Monitor) -> Objects | None:
    """What the lattice makes of the expansion's projections."""
    projected = expansion.projected()[:, : min(MOST_LATTICE_ROWS, expansion.weights.shape[1])]
    return relations(projected, int(fmpz(expansion.base) ** expansion.count), monitor)


def _solve(lifter: Lifter, request: SolveRequest, monitor: Monitor) -> BlockSolution:
    identity = np.eye(lifter.expansion.width, dtype=object)
    if request.exponent:
        for attempt in range(_EXPONENT_ATTEMPTS):
            bits = request.first_bits * _GROWTH**attempt
            if solution := check_divisor(lifter, identity * request.exponent, monitor, bits):
                return solution
        raise LiftingFailed("the exponent is not one")
    rejected = 0  # the exponent of the last guess
    for bits in precisions(lifter, request.bound_bits):
        lifter.lift_to(bits, hand_over=True)
        if (guess := guess_denominators(lifter.expansion, monitor)) is None:
            continue
        if rejected and exponent_of(guess) == rejected:
            # The weights hide part of the group for good, but seldom any of its exponent.
            guess = identity * rejected
        lifter.lift_to(max(bits, checkable_bits(lifter, guess)))
        if solution := check_divisor(lifter, guess, monitor):
            return solution
        rejected = exponent_of(guess)
    raise LiftingFailed("no guess passed the check")


def _expected_bits(lifter: Lifter, width: int, bound_bits: float) -> float:
    estimate = bound_bits if lifter.determinant_bits is None else lifter.determinant_bits
    rows = min(MOST_LATTICE_ROWS, *lifter.expansion.weights.shape)
    return max(0, min(estimate, bound_bits)) * (1 / width + 1 / rows) + _MARGIN_BITS


def _with_random_block(
    finish: Callable[[Lifter], _Result],
    system: System,
    request: SolveRequest,
    resumed: Expansion | None,
    monitor: Monitor,
) -> _Result | None:
    """What `finish` makes of a lifter of the request's right-hand sides, less integer parts."""
    weights = random_weights(request.rows, system.n, np.random.default_rng(request.round_seed))
    rng = np.random.default_rng(request.seed)
    block = random_block(system, request.width, rng)
    if resumed is not None and resumed.start.shape[1:] != block.shape[1:]:
        resumed = None

    def from_fractions(lifter: Lifter) -> _Result:
        if lifter.expansion is not resumed and isinstance(lifter.steps, NumericSteps):
            lifter.start_from(lifter.steps.fractional_start(block))
        return finish(lifter)

    options = resumed, request.numeric, request.digit_memory
    return with_any_lifter(from_fractions, system, block, weights, rng, monitor, *options)
