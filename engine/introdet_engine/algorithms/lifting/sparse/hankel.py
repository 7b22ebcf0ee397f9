"""Solves a block Hankel system modulo a prime, by the recurrence of its orthogonal polynomials.

H has m×m blocks of size s×s, and block (i, j) is the moment μ[i + j]. Where its leading block
minors are nonsingular, P·H·Q is block diagonal for unit triangular P and Q whose rows and columns
are polynomials with three-term recurrences. Chebyshev's algorithm finds the recurrences from the
moments and applies P, and Clenshaw's applies Q. Only 5m blocks are kept.

Everything is held transposed, so that a vector is a row and a sequence of blocks is one tall array.
No sum has more than 2s products and two residues, which is checked to be exact. With n = m·s, the
preparation takes 2n²s products, and a vector 2n².
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from flint import nmod_mat

from introdet_engine.algorithms.arithmetic.lanes import exact_terms, largest_residue
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.residues import reduce

_PRODUCTS_PER_STEP = 2**27


@dataclass(frozen=True)
class _Stage:
    """For one degree: the inverse of the diagonal block, and both pairs of coefficients."""

    inverse: Floats
    left: tuple[Floats, Floats]
    right: tuple[Floats, Floats]


@dataclass(frozen=True)
class HankelInverse:
    prime: int
    stages: tuple[_Stage, ...]

    @classmethod
    def of(cls, moments: Floats, prime: int, monitor: Monitor) -> Self | None:
        """Prepare to solve, from 2m transposed moments. None if a leading block minor vanishes."""
        count, size, _ = moments.shape
        if exact_terms(prime, largest_residue(prime)) <= 2 * size:
            raise ValueError("the blocks are too large for exact float arithmetic")

        def times(first: Floats, second: Floats) -> Floats:
            return _reduced(first @ second, prime)

        stages = []
        current, previous, last_inverse = moments, np.zeros_like(moments), np.zeros((size, size))
        for _ in range(count // 2):
            pivot, inverse = current[0], _inverse(current[0], prime)
            if inverse is None:
                return None
            beta = times(last_inverse, pivot)
            mixed = _reduced(current[1] - previous[1] @ beta, prime)
            left = times(inverse, mixed), beta
            stages.append(
                _Stage(inverse, left, (times(mixed, inverse), times(pivot, last_inverse)))
            )
            # The first term of the next sequence is 0: that is what orthogonality means.
            following = _recur(current[2:], current[1:-1], previous[2:], left, prime, monitor)
            current, previous, last_inverse = following, current, inverse
        return cls(prime, tuple(stages))

    def solve(self, sides: Floats, monitor: Monitor) -> Floats:
        """y with Σⱼ μ[i + j]·y[j] = sides[i]. Both are m×k×s: k vectors, cut into m blocks."""
        prime, count = self.prime, len(self.stages)
        weights = np.empty_like(sides)
        current, previous = sides, np.zeros_like(sides)
        for degree, stage in enumerate(self.stages):
            weights[degree] = _reduced(current[0] @ stage.inverse, prime)
            following = _recur(current[1:], current[:-1], previous, stage.left, prime, monitor)
            current, previous = following, current

        # Coefficient j of a polynomial is in row j + 1, so that row 0 can be multiplied by z.
        current, previous = np.zeros((2, count + 1, *sides.shape[1:]))
        beta = np.zeros_like(self.stages[0].inverse)
        for length, stage in enumerate(reversed(self.stages), 1):
            current[0] = weights[-length]
            terms = slice(1, length + 1)
            pair = stage.right[0], beta
            previous[terms] = _recur(
                current[:length], current[terms], previous[terms], pair, prime, monitor
            )
            current, previous, beta = previous, current, stage.right[1]
        solution: Floats = current[1:]
        return solution


def _recur(
    shifted: Floats,
    current: Floats,
    previous: Floats,
    coefficients: tuple[Floats, Floats],
    prime: int,
    monitor: Monitor,
) -> Floats:
    """shifted − current·α − previous·β, for as many blocks as `shifted` has."""
    (alpha, beta), (count, rows, size) = coefficients, shifted.shape
    result = np.empty_like(shifted)
    stride = max(1, _PRODUCTS_PER_STEP // (2 * rows * size * size))
    for first in range(0, count, stride):
        part = slice(first, min(count, first + stride))
        out = result[part].reshape(-1, size)
        np.matmul(current[part].reshape(-1, size), alpha, out=out)
        out += previous[part].reshape(-1, size) @ beta
        reduce(np.subtract(shifted[part].reshape(-1, size), out, out=out), prime)
        monitor.step()
    return result


def _reduced(values: Floats, prime: int) -> Floats:
    reduce(values, prime)
    return values


def _inverse(block: Floats, prime: int) -> Floats | None:
    try:
        inverse = nmod_mat(*block.shape, block.astype(np.int64).ravel().tolist(), prime).inv()
    except ZeroDivisionError:
        return None
    values = np.fromiter(map(int, inverse.entries()), np.float64, block.size)
    return _reduced(values.reshape(block.shape), prime)
