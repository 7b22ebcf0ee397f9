"""A·X = B for a nonsingular A: by numeric lifting, else p-adic lifting, else in FLINT."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.arithmetic.digits import from_digits, to_int
from introdet_engine.algorithms.exact.exact_solve import WEIGHT_ROWS, as_block, proved_solutions
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.lifting.ladder import with_any_lifter
from introdet_engine.algorithms.lifting.lifter import Lifter, random_weights
from introdet_engine.algorithms.lifting.steps import LIMB, LiftingFailed, NumericSteps, row_norm
from introdet_engine.algorithms.methods import Approximation, Solving, System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Objects
from introdet_engine.errors import SINGULAR, SingularMatrix, TooLarge
from introdet_engine.matrix.entries import LIMB_BITS
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.scaling import shrunk

_FEWEST_LIFTED_ROWS = 16  # below, FLINT eliminates, which is not quadratic in the entries' width
_EARLY_SHARES = (1 / 64, 1 / 16, 1 / 4)  # of the expected bits: many solutions are short
_MARGIN_BITS = 64  # for the lattice to see a gap
_GROWTH = 1.25
_ENTRY_BYTES, _BYTES_PER_BIT = 200, 1  # of a solution: its digits, the numerators and their pickle
_MANTISSA_BITS = 52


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
        system, rng = solving.system(matrix, monitor), np.random.default_rng(request.seed)
        block, weights = as_block(system, vectors), random_weights(WEIGHT_ROWS, system.n, rng)
        solve = partial(_solve, vectors, block, request, monitor)
        if found := with_any_lifter(solve, system, block, weights, rng, monitor, resumed):
            return found
    minors = matrix.n * (matrix.n + len(vectors))
    request.check_room(minors, request.bound_bits + widest(vectors))
    return flint_solutions(matrix, vectors, request.denominator)


def flint_solutions(matrix: Matrix, vectors: Objects, denominator: int) -> tuple[Objects, int]:
    """In one call, which cannot be interrupted."""
    square = fmpz_mat(matrix.to_dense().objects().tolist())
    try:
        numerators, q = square.solve(fmpz_mat(vectors.T.tolist())).numer_denom()
    except ZeroDivisionError:
        raise SingularMatrix(SINGULAR) from None
    return _in_lowest_terms(to_int(np.array(numerators.tolist(), object)).T, int(q) * denominator)


def _in_lowest_terms(numerators: Objects, denominator: int) -> tuple[Objects, int]:
    common = fmpz(denominator)
    for numerator in numerators.flat:
        if (common := common.gcd(numerator)) == 1:
            return numerators, denominator
    return to_int(numerators // np.array(common, object)), int(denominator // common)


def _lift(lifter: Lifter, request: SolutionRequest, monitor: Monitor) -> tuple[Objects, int]:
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
            lifter.lift_to(tried := bits, hand_over=True)
            if found := proved_solutions(lifter, monitor):
                return found
    raise LiftingFailed("no guess passed the check")


def _solve(
    vectors: Objects, block: Floats, request: SolutionRequest, monitor: Monitor, lifter: Lifter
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
    numerators, q = _lift(lifter, request, monitor)
    return _in_lowest_terms(numerators + whole * q, q * request.denominator)


def _integer_parts(
    system: System, approximation: Approximation, step_bits: int, rest: Objects, monitor: Monitor
) -> tuple[Objects, Floats]:
    """Integer vectors W near the solutions, and the block B − A·W, whose solutions are small."""
    whole, before = np.zeros(rest.shape, object), math.inf
    while True:
        dropped = max(0, widest(rest) - _MANTISSA_BITS)
        solved = approximation.solve(np.ascontiguousarray((rest >> dropped).astype(np.float64)))
        scale, largest = dropped - approximation.exponent, float(np.abs(solved).max())
        if not (size := math.frexp(largest)[1] + scale) < before or not math.isfinite(largest):
            raise LiftingFailed("the residual grows")
        if size <= 0 or not largest:
            break
        shift, before = max(0, size - step_bits), size
        digits = np.ascontiguousarray(np.rint(np.ldexp(solved, scale - shift)))
        whole += digits.astype(np.int64).astype(object) << shift
        rest = rest - (from_digits(system.multiply(digits).swapaxes(0, 1), LIMB) << shift)
        monitor.step(phase="integer parts")
    # The top limb takes what is left: that is about A times a fraction, so it is exact.
    top = len(system.limb_norms) - 1
    upper = rest >> LIMB_BITS * top
    if widest(upper) > _MANTISSA_BITS:
        raise LiftingFailed("the residual grows")
    start = as_block(system, rest - (upper << LIMB_BITS * top))
    start[:, top] += upper.astype(np.float64)
    return whole, np.ascontiguousarray(start[:, : top + 1])


def widest(values: Objects) -> int:
    """The bits of the largest."""
    return int(np.abs(values).max()).bit_length()
