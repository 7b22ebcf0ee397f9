"""One step of lifting, numeric or p-adic: a digit of the solution, and the exact new residual.

A residual is a g×limbs×length block, packed by the system's layout. The solvers may be as wrong as
they like: the update is exact integer arithmetic in floats, under bounds that each step checks, so
the invariant of an `Expansion` holds whatever digit was chosen.
"""

import math

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import aligned_empty
from introdet_engine.algorithms.arithmetic.teams import team_for
from introdet_engine.algorithms.methods import Approximation, BlockMap, System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Floats
from introdet_engine.kernels.lifting import next_residual, round_digits
from introdet_engine.kernels.residues import divide, reduce
from introdet_engine.matrix.entries import LIMB_BITS

LIMB = 1 << LIMB_BITS
_SAFETY_BITS = 3
_FEWEST_USEFUL_BITS = 14
_MOST_STEP_BITS = 46
_MOST_START_STEPS = 4
_ROUNDED_AWAY = 2**12  # the error on a digit this small is far below 1
_ENTRY_PRODUCTS = 8  # a pass over one entry takes as long as so many of a dense kernel
_DEARER_STEP = 1.2  # the cost of a step beyond the cheap bits, against one within them
_LARGEST_ROUNDED = 2**50
_LARGEST_SCALED = EXACT // 2 - 2**40  # leaves room for the product and a carry


class LiftingFailed(Exception):
    """This way of lifting does not work on this matrix."""


def row_norm(system: System) -> int:
    """A bound on ‖A‖∞."""
    return sum(norm << LIMB_BITS * j for j, norm in enumerate(system.limb_norms))


class NumericSteps:
    """X = round(2ˢ·C·R), then R ← 2ˢR − A·X, for an approximate inverse C."""

    def __init__(self, system: System, approximation: Approximation, monitor: Monitor) -> None:
        self._system, self.approximation, self._monitor = system, approximation, monitor
        self._cheap_bits = approximation.cheap_bits or _MOST_STEP_BITS
        self._largest_digit = min(_LARGEST_ROUNDED, EXACT // 2 // max(1, *system.limb_norms))
        shifts = LIMB_BITS * np.arange(len(system.limb_norms)) - approximation.exponent
        self._limb_weights = np.ldexp(1.0, shifts)
        self._digits = np.empty((2, 0, 0))

    def affordable_bits(self, rng: np.random.Generator) -> int:
        """An even s that the solver's measured accuracy and the 2⁵³ bound both allow."""
        size = min(self._largest_digit, 2**20)
        known = rng.integers(-size, size, (4, self._system.n), endpoint=True).astype(np.float64)
        error = self._miss(self._system.solutions.pack(known))
        # A solver errs most along its own errors, which is where the later residuals lie.
        if 0 < (worst := np.abs(error).max()) < size:
            error = np.maximum(worst, np.abs(self._miss(np.rint(error * (size / worst)))))
        relative = np.abs(error).max() / size + 2.0**-self.approximation.accurate_bits
        accurate = -math.log2(relative + 2.0**-60) - _SAFETY_BITS if relative < 1 else 0
        bits = int(min(accurate, math.log2(self._largest_digit), _MOST_STEP_BITS)) // 2 * 2
        if bits < _FEWEST_USEFUL_BITS:
            raise LiftingFailed("too ill conditioned for floats")
        return bits if bits > _DEARER_STEP * self._cheap_bits else min(bits, self._cheap_bits)

    def fractional_start(self, block: Floats) -> Floats:
        """The block less A times the integer part of its solutions. Neither is packed."""
        width, block = len(block), self._system.sides.pack(block)
        for _ in range(_MOST_START_STEPS):
            digits, block = self._step(block, 1, self._largest_digit)
            if np.abs(digits).max() < _ROUNDED_AWAY:
                break
        return self._system.sides.unpack(block, width)

    def step(self, residual: Floats, base: int) -> tuple[Floats, Floats]:
        """Two digits, the higher first and both below the base. The next step overwrites them."""
        return self._step(residual, base, min(base * (base - 1), self._largest_digit))

    def _step(self, residual: Floats, base: int, limit: int) -> tuple[Floats, Floats]:
        """Scale by base², and take away A times a digit that is at most `limit` when rounded."""
        solved = np.ascontiguousarray(self._approximate(residual), np.float64)
        if self._digits.shape[1:] != solved.shape:
            self._digits = aligned_empty(2, *solved.shape)
        scale, team = base * base, team_for(_ENTRY_PRODUCTS * solved.size, self._monitor)
        if round_digits(solved, scale, limit, base, self._digits, team):
            following = np.ascontiguousarray(self._system.multiply(solved))
            residual = np.ascontiguousarray(residual)
            if next_residual(residual, following, scale, _LARGEST_SCALED, LIMB, team):
                return self._digits, following
        raise LiftingFailed("the residual grows")

    def _miss(self, known: Floats) -> Floats:
        return self._approximate(self._system.multiply(known)) - known

    def _approximate(self, residual: Floats) -> Floats:
        if len(self._limb_weights) == 1 and not self.approximation.exponent:
            return self.approximation.solve(np.ascontiguousarray(residual[:, 0]))
        return self.approximation.solve(self._limb_weights @ residual)


class PadicSteps:
    """X = A⁻¹·R mod p, then R ← (R − A·X)/p, after Dixon. R may have more limbs than A."""

    def __init__(self, system: System, inverse: BlockMap, prime: int) -> None:
        if max(system.limb_norms) * (prime // 2 + 2) > EXACT // 4:
            raise LiftingFailed("the rows are too long for exact products")
        self._system, self._inverse = system, inverse
        self.prime = prime

    def step(self, residual: Floats, base: int) -> tuple[Floats, Floats]:
        """One digit. The residual's limbs must be at most 2⁵² in size, and end up so."""
        count, _, n = residual.shape
        remainder = np.empty((count, n))
        if residual.shape[1] == 1:
            remainder[:] = residual[:, 0]
            reduce(remainder, base)
        else:
            divide(residual.copy(), LIMB, base, remainder)
        digit = self._inverse(remainder)
        product = self._system.multiply(digit)
        residual = residual.copy()
        residual[:, : product.shape[1]] -= product
        divide(residual, LIMB, base, remainder)
        if remainder.any() or not max(digit.max(), -digit.min()) <= base // 2 + 2:
            raise LiftingFailed("the modular solver is wrong")
        return digit[None], residual


def numeric_steps(system: System, monitor: Monitor) -> NumericSteps:
    if (approximation := system.approximate_inverse()) is None:
        raise LiftingFailed("there is no float inverse")
    return NumericSteps(system, approximation, monitor)


def padic_steps(system: System, prime: int) -> PadicSteps:
    if (inverse := system.modular_inverse(prime)) is None:
        raise LiftingFailed("the matrix is singular modulo the prime")
    return PadicSteps(system, inverse, prime)
