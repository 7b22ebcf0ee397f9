"""Proves that a guessed Q clears the denominators of the solutions, without forming them.

An expansion has A·X = M·B − R. Suppose that X·q/M = w + e for an integer vector w, that
|e| < 1/(4‖A‖∞) and that |R·q| < M/4. Then A·w − B·q = −A·e − R·q/M is an integer vector below ½
in size, so it is zero: A⁻¹B·q = w. If |e| < 1/(4‖U‖∞) too, U·w is the nearest integer to U·X·q/M.

Only the fractional part of X·q/M is needed, to P places. Digit i of X (weight β⁻ⁱ⁻¹) times digit j
of q falls into place i − j, so each digit of X meets just P digits of q, in one thin product.
Later places add at most 2·J·k·β^(1−P) for a q of J digits, as no digit exceeds β.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.arithmetic.digits import largest_value, nearest_division, to_digits
from introdet_engine.algorithms.arithmetic.packed_matrix import add_product
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.lifting.lifter import Lifter
from introdet_engine.algorithms.lifting.steps import row_norm
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Integers, Objects
from introdet_engine.kernels.residues import carry

PRODUCTS_PER_BIT = 0.5
"""For each entry of X and each row of the guess: P or so, for a digit of about 16 bits."""

_LARGEST_MULTIPLIER = 2**20
_SPARE_BITS = 16
_ROOM = EXACT // 2  # what a carried limb may gain before the next carry


@dataclass(frozen=True)
class BlockSolution:
    """It is proved that numerators = denominators·(U·A⁻¹B)ᵀ, for an integer B and U = weights."""

    denominators: Objects  # k×k
    numerators: Objects  # k×m
    weights: Integers
    bits: float  # the precision that it took
    padic: bool


def checkable_bits(lifter: Lifter, guess: Objects) -> float:
    """About the precision from which a right guess passes."""
    largest = _row_sum(guess) * _LARGEST_MULTIPLIER
    scale = max(_tolerance(lifter), _largest_residual(lifter.expansion))
    return math.log2(max(1, largest) * scale) + _SPARE_BITS


def check_divisor(
    lifter: Lifter, guess: Objects, monitor: Monitor, bits: float = 0
) -> BlockSolution | None:
    """The solution that the k×k guess, or a small multiple of it, proves; else None.

    The lifting is continued, if need be, to `bits` and to what the guess requires.
    """
    bits, width, n = max(bits, checkable_bits(lifter, guess)), len(guess), lifter.system.n
    # A multiple of the identity treats all the vectors alike, as if they were one long one.
    if (guess == np.eye(width, dtype=object) * guess[0, 0]).all():
        width, n = 1, width * n
    parts = _FractionalParts(guess[:width, :width], lifter.expansion.base, n, _tolerance(lifter))
    for place, digits in lifter.leading_chunks(parts.reach, bits):
        parts.add(place, digits.reshape(-1, width, n), monitor)

    multiplier = parts.clearing_multiplier()
    expansion = lifter.expansion
    modulus = fmpz(expansion.base) ** expansion.count
    if not multiplier or 4 * _largest_residual(expansion) * _row_sum(guess) * multiplier >= modulus:
        return None
    denominators = guess * multiplier
    products = fmpz_mat(denominators.tolist()) * fmpz_mat(expansion.projected().tolist())
    monitor.step()
    divided = nearest_division(modulus)
    numerators = np.array([int(divided(y)[0]) for y in products.entries()], object)
    shaped = numerators.reshape(len(guess), -1)
    return BlockSolution(denominators, shaped, expansion.weights, expansion.bits, expansion.padic)


class _FractionalParts:
    """The fractional parts of X·q/M, for each row q of the guess.

    They are held as k×(P + 1)×n limbs, and the last limb takes the carry.
    """

    def __init__(self, guess: Objects, base: int, n: int, tolerance: int) -> None:
        digits = to_digits(guess, base)
        count, width, _ = digits.shape
        self._base, self._tolerance = base, tolerance
        self._cut_off = 2 * count * width * base
        wanted = 2 * self._cut_off * _LARGEST_MULTIPLIER * max(tolerance, _LARGEST_MULTIPLIER)
        self._places = math.ceil(math.log(wanted, base))
        self.reach = count + self._places - 1  # later digits of X do not count
        padding = np.zeros((self._places, width, width))
        self._digits = np.concatenate([padding, digits, padding])
        self._largest_digit = int(np.abs(digits).max()) + 1
        self._limbs = np.zeros((width, self._places + 1, n))
        self._room = _ROOM

    def add(self, place: int, digits: Integers, monitor: Monitor) -> None:
        width, _, n = self._limbs.shape
        values = digits[: max(0, self.reach - place)]
        largest = max(int(values.max(initial=1)), -int(values.min(initial=0)))
        growth = width * largest * self._largest_digit  # of a limb, by one place of X
        stride = _ROOM // growth
        if not stride or largest > self._base:
            raise ValueError("the digits are too large for exact products")
        for first in range(0, len(values), stride):
            some = values[first : first + stride]
            if growth * len(some) > self._room:
                self._drop_integers()
            self._room -= growth * len(some)
            # Limb l is place P − 1 − l, and `_digits` starts with P zeros.
            index = np.add.outer(np.arange(self._places + 1), np.arange(len(some)))
            index[:-1] += place + first + 1
            index[-1] = 0
            windows = self._digits[index].transpose(2, 0, 1, 3).reshape(-1, len(some) * width)
            add_product(windows, some.reshape(-1, n), self._limbs.reshape(-1, n), monitor)

    def clearing_multiplier(self) -> int | None:
        """A small d that brings d times every part within the tolerance of an integer.

        It is 1 unless the weights hid some small factor from the lattice.
        """
        one, multiplier = self._base**self._places, 1
        while True:
            self._drop_integers()
            distance = largest_value(self._limbs, self._base) + multiplier * self._cut_off
            if distance * self._tolerance < one:
                return multiplier
            scales = np.power(float(self._base), np.arange(-self._places, 1.0))
            farthest = float(np.abs(scales @ self._limbs).max())
            factor = Fraction(farthest).limit_denominator(_LARGEST_MULTIPLIER).denominator
            multiplier *= factor
            if factor == 1 or multiplier > _LARGEST_MULTIPLIER:
                return None
            self._limbs *= factor

    def _drop_integers(self) -> None:
        carry(self._limbs, self._base)
        self._limbs[:, -1] = 0
        self._room = _ROOM


def _tolerance(lifter: Lifter) -> int:
    """The reciprocal of how far a part may be from an integer."""
    return 4 * max(row_norm(lifter.system), weights_norm(lifter.expansion))


def weights_norm(expansion: Expansion) -> int:
    """‖U‖∞."""
    return int(np.abs(expansion.weights.astype(np.int16)).sum(axis=1, dtype=np.int64).max())


def _largest_residual(expansion: Expansion) -> int:
    return largest_value(expansion.start if expansion.padic else expansion.residual)


def _row_sum(guess: Objects) -> int:
    return int(np.abs(guess).sum(axis=1).max())
