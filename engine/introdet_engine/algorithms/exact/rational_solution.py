"""A·X = B for a nonsingular A: by numeric lifting, else p-adic lifting, else in FLINT."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.arithmetic.digits import from_digits, to_int
from introdet_engine.algorithms.exact.exact_solve import (
    WEIGHT_ROWS,
    as_block,
    limb_products,
    proved_solutions,
)
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.lifting.ladder import with_any_lifter
from introdet_engine.algorithms.lifting.lifter import Lifter, random_weights
from introdet_engine.algorithms.lifting.steps import LIMB, LiftingFailed, NumericSteps, row_norm
from introdet_engine.algorithms.methods import Approximation, Solving, System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.stages import Stages
from introdet_engine.arrays import Floats, Objects
from introdet_engine.errors import SINGULAR, SingularMatrix, TooLarge
from introdet_engine.matrix.entries import LIMB_BITS
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.rates import PYTHON_STEP, WORD_PRODUCT, big_product
from introdet_engine.scaling import shrunk

_FEWEST_LIFTED_ROWS = 16  # below, FLINT eliminates, which is not quadratic in the entries' width
_EARLY_SHARES = (1 / 64, 1 / 16, 1 / 4)  # of the expected bits: many solutions are short
_MARGIN_BITS = 64  # for the lattice to see a gap
_GROWTH = 1.25
_ENTRY_BYTES, _BYTES_PER_BIT = 200, 1  # of a solution: its digits, the numerators and their pickle
_MANTISSA_BITS = 52
_BITS_AT_A_TIME = 2**21  # of all the entries in one step


@dataclass(frozen=True)
class SolutionRequest:
    denominator: int  # of the right-hand sides
    bound_bits: float
    seed: int
    solver_memory: int
    memory_limit: int

    def most_bits(self, entry_bits: float) -> float:
        """A precision that is surely enough, for entries and right-hand sides so wide."""
        return 2 * (self.bound_bits + 2 * entry_bits + 2 * _MARGIN_BITS)

    def most_memory(self, n: int, entry_bits: int, vectors: Objects) -> int:
        bits = _GROWTH * self.most_bits(max(entry_bits, widest(vectors)))
        return self.memory(n * (len(vectors) + _FEWEST_LIFTED_ROWS), bits)

    def memory(self, entries: int, bits: float) -> int:
        return self.solver_memory + int(entries * (_ENTRY_BYTES + bits * _BYTES_PER_BIT))

    def check_room(self, entries: int, bits: float) -> None:
        if (needed := self.memory(entries, bits)) > self.memory_limit:
            raise TooLarge(needed)


@dataclass(frozen=True)
class _Forecast:
    """The seconds that the phases of a solve should take."""

    solving: Solving
    n: int
    width: int

    def lifting(self, bits: float) -> float:
        return max(0, bits) * self.solving.seconds_per_bit(self.width)

    def numerators(self, bits: float) -> float:
        """The time to join each from its digits, multiply it by q and divide it by the modulus."""
        each = 10 * PYTHON_STEP + WORD_PRODUCT * bits + 2 * big_product(bits)
        return self.n * self.width * each

    def rest(self, lifted_bits: float, bits: float) -> float:
        """The time of all that is left, if this precision is enough."""
        return self.lifting(bits - lifted_bits) + self.numerators(bits)


def solve_exactly(
    matrix: Matrix,
    solving: Solving,
    request: SolutionRequest,
    vectors: Objects,
    resumed: Expansion | None,
    monitor: Monitor,
) -> tuple[Objects, int]:
    """(W, q) with A·w = q·b for each row b of vectors/denominator, and the least such q."""
    if matrix.n >= shrunk(_FEWEST_LIFTED_ROWS):
        forecast, stages = _Forecast(solving, matrix.n, len(vectors)), Stages(monitor)
        lifted = resumed.bits if resumed else 0
        stages.begin(solving.setup.seconds, forecast.rest(lifted, request.bound_bits))
        system, rng = solving.system(matrix, monitor), np.random.default_rng(request.seed)
        block = as_block(system, vectors, monitor)
        weights = random_weights(WEIGHT_ROWS, system.n, rng)
        solve = partial(_solve, vectors, block, request, forecast, stages, monitor)
        if found := with_any_lifter(solve, system, block, weights, rng, monitor, resumed):
            return found
    minors = matrix.n * (matrix.n + len(vectors))
    request.check_room(minors, request.bound_bits + widest(vectors))
    return flint_solutions(matrix, vectors, request.denominator)


def flint_solutions(matrix: Matrix, vectors: Objects, denominator: int) -> tuple[Objects, int]:
    """Do what `solve_exactly` does in one call of FLINT, which cannot be interrupted."""
    square = fmpz_mat(matrix.to_dense().objects().tolist())
    try:
        numerators, q = square.solve(fmpz_mat(vectors.T.tolist())).numer_denom()
    except ZeroDivisionError:
        raise SingularMatrix(SINGULAR) from None
    rows = to_int(np.array(numerators.tolist(), object)).T
    return in_lowest_terms(rows, int(q) * denominator, Monitor())


def in_lowest_terms(numerators: Objects, denominator: int, monitor: Monitor) -> tuple[Objects, int]:
    """Divide the numerators, in place, and the denominator by their common factor."""
    common, bits = fmpz(denominator), denominator.bit_length()
    for part in _parts(numerators.shape, bits, monitor):
        for numerator in numerators[part]:
            if (common := common.gcd(numerator)) == 1:
                return numerators, denominator
    for part in _parts(numerators.shape, bits, monitor):
        numerators[part] = to_int(numerators[part] // np.array(common, object))
    return numerators, int(denominator // common)


def _parts(shape: tuple[int, ...], bits: int, monitor: Monitor) -> Iterator[tuple[int, slice]]:
    """Yield the runs of a k×n array of numbers so long, each the work of one step at most."""
    stride = max(1, _BITS_AT_A_TIME // (bits + 64))
    for row in range(shape[0]):
        for first in range(0, shape[1], stride):
            yield row, slice(first, first + stride)
            monitor.step()


def _lift(
    lifter: Lifter, request: SolutionRequest, forecast: _Forecast, stages: Stages, monitor: Monitor
) -> tuple[Objects, int]:
    system, start = lifter.system, lifter.expansion.start
    entry_bits = max(math.log2(row_norm(system)), LIMB_BITS * start.shape[1])
    estimate = min(request.bound_bits, lifter.determinant_bits or math.inf)
    # A solution that is as small as 1/‖A‖ spends so many bits on leading zeros.
    expected = (max(0, estimate) + entry_bits) * (1 + 1 / min(WEIGHT_ROWS + 1, system.n))
    goals = [expected * share + _MARGIN_BITS for share in (*_EARLY_SHARES, 1)]
    while goals[-1] < request.most_bits(entry_bits):
        goals.append(goals[-1] * _GROWTH)
    resumed_at, tried = lifter.expansion.goal_bits, 0.0
    for bits in goals:
        if bits >= resumed_at and bits >= min(tried + _MARGIN_BITS, expected):
            request.check_room(len(start) * system.n, bits)
            later = forecast.rest(bits, max(bits, expected))
            stages.begin(forecast.lifting(lifter.lacks(bits)), later)
            lifter.lift_to(tried := bits, hand_over=True)
            stages.begin(0, later)
            if found := proved_solutions(lifter, stages, forecast.numerators(bits), monitor):
                return found
    raise LiftingFailed("no guess passed the check")


def _solve(
    vectors: Objects,
    block: Floats,
    request: SolutionRequest,
    forecast: _Forecast,
    stages: Stages,
    monitor: Monitor,
    lifter: Lifter,
) -> tuple[Objects, int]:
    """The answer of `solve_exactly`, by one way of lifting. `block` is the vectors in limbs."""
    whole, start = np.zeros(vectors.shape, object), block
    if not lifter.expansion.padic and isinstance(lifter.steps, NumericSteps):
        step_bits = 2 * (lifter.expansion.base.bit_length() - 1)
        approximation = lifter.steps.approximation
        whole, start = _integer_parts(lifter.system, approximation, step_bits, vectors, monitor)
    if not lifter.expansion.count:
        lifter.start_from(start)
    elif not np.array_equal(lifter.expansion.start, start):
        raise LiftingFailed("the stored lifting is of other right-hand sides")
    numerators, q = _lift(lifter, request, forecast, stages, monitor)
    for part in _parts(numerators.shape, q.bit_length(), monitor):
        numerators[part] += whole[part] * q
    return in_lowest_terms(numerators, q * request.denominator, monitor)


def _integer_parts(
    system: System, approximation: Approximation, step_bits: int, rest: Objects, monitor: Monitor
) -> tuple[Objects, Floats]:
    """Integer vectors W near the solutions, and the block B − A·W, whose solutions are small."""
    whole, before = np.zeros(rest.shape, object), math.inf
    while True:
        dropped = max(0, widest(rest) - _MANTISSA_BITS)
        leading = system.sides.pack(np.ascontiguousarray((rest >> dropped).astype(np.float64)))
        solved = system.solutions.unpack(approximation.solve(leading), len(rest))
        scale, largest = dropped - approximation.exponent, float(np.abs(solved).max())
        if not (size := math.frexp(largest)[1] + scale) < before or not math.isfinite(largest):
            raise LiftingFailed("the residual grows")
        if size <= 0 or not largest:
            break
        shift, before = max(0, size - step_bits), size
        digits = np.ascontiguousarray(np.rint(np.ldexp(solved, scale - shift)))
        whole += digits.astype(np.int64).astype(object) << shift
        monitor.step()
        rest = rest - (from_digits(limb_products(system, digits).swapaxes(0, 1), LIMB) << shift)
        monitor.step(phase="integer parts")
    # The top limb takes what is left: that is about A times a fraction, so it is exact.
    top = len(system.limb_norms) - 1
    upper = rest >> LIMB_BITS * top
    if widest(upper) > _MANTISSA_BITS:
        raise LiftingFailed("the residual grows")
    monitor.step()
    start = as_block(system, rest - (upper << LIMB_BITS * top), monitor)
    start[:, top] += upper.astype(np.float64)
    return whole, np.ascontiguousarray(start[:, : top + 1])


def widest(values: Objects) -> int:
    """The bit length of the largest of these integers."""
    return int(np.abs(values).max()).bit_length()
