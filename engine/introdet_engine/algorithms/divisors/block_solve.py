"""One solve against a block of random right-hand sides: lift, guess the denominators, prove them.

Numeric lifting is tried first, and p-adic lifting where it fails. The precision grows until the
guess passes, so the cost follows the size of the last invariant factors, not their bound.

A guess is proved from the digits of the solutions. Where those had no room, a tight bound on det
may prove it from a little more precision, and spare lifting them again.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.divisors.bonus import exponent_of
from introdet_engine.algorithms.divisors.divisor_check import (
    PRODUCTS_PER_BIT,
    BlockSolution,
    check_divisor,
    checkable_bits,
)
from introdet_engine.algorithms.divisors.inverse_norm import inverse_norm
from introdet_engine.algorithms.divisors.lattice import GAP_BITS, relations
from introdet_engine.algorithms.divisors.minor_check import check_minors, provable_bits
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.lifting.ladder import with_any_lifter
from introdet_engine.algorithms.lifting.lifter import (
    DIGIT_BYTES_PER_BIT,
    Lifter,
    random_block,
    random_weights,
)
from introdet_engine.algorithms.lifting.steps import LiftingFailed, NumericSteps, row_norm
from introdet_engine.algorithms.methods import Solving, System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.stages import Stages
from introdet_engine.arrays import Objects
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.rates import DENSE_PRODUCT, LATTICE_STEP, WORD_PRODUCT, big_product

MOST_LATTICE_ROWS = 32
_EXPONENT_ATTEMPTS = 3
_MARGIN_BITS = GAP_BITS + 38
_FEWEST_BITS = 128
_GROWTH = 1.5
_LATTICE_POWER, _LATTICE_WORD_PRODUCTS = 3.2, 1e-4
_LATTICE_SHARE = 1 / 2  # of `lattice_seconds`, which is raised to rank blocks on several cores

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class SolveRequest:
    width: int
    rows: int  # of the weights
    bound_bits: float  # at least log₂|det|, for a proof may rest on it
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
    """Solve the request's random block, going on from `resumed` if that is given.

    Returns None if the matrix seems singular, or every way of lifting failed.
    """
    forecast = _Forecast(solving, request, matrix.n)
    stages, lifted = Stages(monitor), resumed.bits if resumed else 0
    expected = request.first_bits or forecast.precision(None)
    stages.begin(solving.setup.seconds, forecast.rest(lifted, expected))
    solve = partial(_solve, matrix, forecast, stages, monitor)
    return _with_random_block(solve, solving.system(matrix, monitor), request, resumed, monitor)


def lift_share(
    matrix: Matrix, solving: Solving, request: SolveRequest, share: range, monitor: Monitor
) -> Expansion | None:
    """Some vectors of the block, lifted to the precision that all of it is expected to need."""
    forecast, stages = _Forecast(solving, request, matrix.n), Stages(monitor)
    per_bit = solving.seconds_per_bit(len(share))
    stages.begin(solving.setup.seconds, per_bit * (request.first_bits or forecast.precision(None)))

    def lift(lifter: Lifter) -> Expansion:
        lifter.start_from(lifter.expansion.start[share.start : share.stop])
        # Whole multiples, so that estimates that differ in their last bits agree.
        bits = (
            request.first_bits or math.ceil(forecast.precision(lifter.determinant_bits) / 32) * 32
        )
        stages.begin(per_bit * bits)
        lifter.lift_to(bits)
        return lifter.expansion

    return _with_random_block(lift, solving.system(matrix, monitor), request, None, monitor)


def precisions(lifter: Lifter, bound_bits: float) -> Iterator[float]:
    """The precisions at which to try the lattice, up to one that is surely enough."""
    if goal := lifter.expansion.goal_bits:
        yield goal
    expected = expected_precision(lifter, bound_bits)
    # An estimate of det is right for the usual matrix; a mere bound may be far too high.
    early = (16, 8, 4, 2) if lifter.determinant_bits is None else (12,)
    for bits in (*(expected / part for part in early if expected / part > _FEWEST_BITS), expected):
        if bits > goal:
            yield (goal := bits)
    surely = 3 * bound_bits + 4 * math.log2(row_norm(lifter.system) + 1) + 4 * _FEWEST_BITS
    while goal < surely:
        yield (goal := goal * _GROWTH)


def expected_precision(lifter: Lifter, bound_bits: float) -> float:
    """The precision at which the lattice should succeed, if the solutions show all of det."""
    width, rows = lifter.expansion.projected_shape
    return _precision(width, min(rows, lifter.system.n), bound_bits, lifter.determinant_bits)


def lattice_seconds(dimension: int, bits: float) -> float:
    """The time of a guess from this precision: its rounds in floats, and their long products."""
    in_floats = LATTICE_STEP * math.pow(dimension / 16, _LATTICE_POWER)
    return bits * (in_floats + _LATTICE_WORD_PRODUCTS * WORD_PRODUCT * dimension**3 * bits)


def guess_denominators(expansion: Expansion, others: bool, monitor: Monitor) -> Objects | None:
    """What the lattice makes of the projections; `others` is as for `relations`."""
    projected = expansion.projected()[:, : min(MOST_LATTICE_ROWS, expansion.weights.shape[1])]
    modulus = int(fmpz(expansion.base) ** expansion.count)
    return relations(projected, modulus, monitor, others)


@dataclass(frozen=True)
class _Forecast:
    """The seconds that the phases of a solve should take."""

    solving: Solving
    request: SolveRequest
    n: int
    slack_bits: float = math.inf  # of the bound, if `check_minors` can be used

    def precision(self, determinant_bits: float | None) -> float:
        request = self.request
        rows = min(request.rows, self.n)
        return _precision(request.width, rows, request.bound_bits, determinant_bits)

    def lifting(self, bits: float) -> float:
        return max(0, bits) * self.solving.seconds_per_bit(self.request.width)

    def lattice(self, bits: float) -> float:
        request = self.request
        dimension = request.width + min(MOST_LATTICE_ROWS, request.rows)
        return 0 if request.exponent else _LATTICE_SHARE * lattice_seconds(dimension, bits)

    def lifted_again(self, bits: float) -> float:
        """The bits that `check_divisor` lacks for want of room, after a guess at this precision."""
        request = self.request
        kept_bits = request.digit_memory / (DIGIT_BYTES_PER_BIT * request.width * self.n)
        return max(0, self._guess_bits(bits) - kept_bits)

    def check(self, bits: float) -> float:
        """The time to prove a guess that took this precision."""
        width, again = self.request.width, self.lifted_again(bits)
        if self.slack_bits < again:
            return self.lifting(self.slack_bits) + self.minors(bits)
        entries = self.n * width * (1 if self.request.exponent else width)
        products = PRODUCTS_PER_BIT * DENSE_PRODUCT * entries * self._guess_bits(bits)
        return products + self.lifting(again)

    def minors(self, bits: float) -> float:
        width, rows = self.request.width, self.request.rows
        return (width + rows) * width * rows * big_product(bits)

    def rest(self, lifted_bits: float, bits: float) -> float:
        """The time of all that is left, if this precision is enough."""
        return self.lifting(bits - lifted_bits) + self.lattice(bits) + self.check(bits)

    def _guess_bits(self, bits: float) -> float:
        return bits * self.request.rows / (self.request.rows + self.request.width)


def _solve(
    matrix: Matrix, forecast: _Forecast, stages: Stages, monitor: Monitor, lifter: Lifter
) -> BlockSolution:
    request, identity = forecast.request, np.eye(lifter.expansion.width, dtype=object)
    if request.exponent:
        for attempt in range(_EXPONENT_ATTEMPTS):
            bits = request.first_bits * _GROWTH**attempt
            stages.begin(forecast.rest(lifter.expansion.bits, bits))
            if solution := check_divisor(lifter, identity * request.exponent, monitor, bits):
                return solution
        raise LiftingFailed("the exponent is not one")
    norm = _inverse_norm_if_needed(matrix, lifter, forecast, monitor)
    if norm and lifter.determinant_bits:
        forecast = replace(forecast, slack_bits=request.bound_bits - lifter.determinant_bits)
    rejected = 0  # the exponent of the last guess
    for bits in precisions(lifter, request.bound_bits):
        expected = expected_precision(lifter, request.bound_bits)
        later = forecast.rest(bits, expected) if bits < expected else forecast.check(bits)
        stages.begin(forecast.lifting(lifter.lacks(bits)), forecast.lattice(bits) + later)
        lifter.lift_to(bits, hand_over=True)
        stages.begin(forecast.lattice(bits), later)
        if (rows := guess_denominators(lifter.expansion, bool(norm), monitor)) is None:
            continue
        guess = rows[: len(identity)]
        if norm and (solution := _by_minors(lifter, rows, norm, forecast, stages, monitor)):
            return solution
        if rejected and exponent_of(guess) == rejected:
            # The weights hide part of the group for good, but seldom any of its exponent.
            guess = identity * rejected
        checkable = max(bits, checkable_bits(lifter, guess))
        stages.begin(forecast.lifting(lifter.lacks(checkable)), forecast.check(bits))
        lifter.lift_to(checkable)
        stages.begin(forecast.check(bits))
        if solution := check_divisor(lifter, guess, monitor):
            return solution
        rejected = exponent_of(guess)
    raise LiftingFailed("no guess passed the check")


def _inverse_norm_if_needed(
    matrix: Matrix, lifter: Lifter, forecast: _Forecast, monitor: Monitor
) -> int | None:
    """What `check_minors` needs, if the lifting is numeric and will not have all its digits."""
    expansion, bits = lifter.expansion, forecast.precision(lifter.determinant_bits)
    lacking = expansion.kept_bits < expansion.bits or forecast.lifted_again(bits)
    if lacking and not expansion.padic and isinstance(lifter.steps, NumericSteps):
        return inverse_norm(matrix, lifter.system, lifter.steps.approximation, monitor)
    return None


def _by_minors(
    lifter: Lifter, rows: Objects, norm: int, forecast: _Forecast, stages: Stages, monitor: Monitor
) -> BlockSolution | None:
    """The solution by `check_minors`, if that takes less lifting than `check_divisor`."""
    guessed, bound_bits = lifter.expansion, forecast.request.bound_bits
    if len(rows) != sum(guessed.projected_shape):
        return None
    bits = provable_bits(rows, bound_bits)
    if lifter.lacks(bits) >= checkable_bits(lifter, rows[: guessed.width]) - guessed.kept_bits:
        return None
    stages.begin(forecast.lifting(lifter.lacks(bits)), forecast.minors(bits))
    lifter.lift_to(bits, hand_over=True)
    stages.begin(forecast.minors(bits))
    solution = check_minors(lifter.expansion, rows, bound_bits, norm, monitor)
    return solution and replace(solution, bits=guessed.bits)


def _precision(width: int, rows: int, bound_bits: float, determinant_bits: float | None) -> float:
    estimate = bound_bits if determinant_bits is None else min(determinant_bits, bound_bits)
    return max(0, estimate) * (1 / width + 1 / min(MOST_LATTICE_ROWS, rows)) + _MARGIN_BITS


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
