"""The tight bound of an ill-conditioned matrix, after exact row operations that precondition it.

A few rows are nearly combinations of the others. Each is multiplied by a power of two, and loses an
integer combination of other rows that cancels most of it. That magnifies the part of the row that
floats could not see, and leaves it as short as before. The operations are exact, and multiply |det|
by a known 2ᵉ, so the tight bound of the result, less e, bounds the matrix. Floats only choose them.

Cost: two tight bounds, one float LU, and a step of lifting for about each 25 bits gained.
"""

import numpy as np

from introdet_engine.algorithms.arithmetic.magnitudes import scaled_rows
from introdet_engine.algorithms.bounds.orthogonalisation import (
    Orthogonaliser,
    RowOperations,
    dependent_rows,
    stepped_product,
)
from introdet_engine.algorithms.bounds.tight_bound import (
    float_rows,
    oriented,
    scaled_bound,
    shifted_factor,
)
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Floats, Integers
from introdet_engine.kernels.residues import carry
from introdet_engine.matrix.entries import LIMB_BITS
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_LIMB = 1 << LIMB_BITS
_LARGEST_SUM = EXACT // 4  # two such, and a carry, are exact
MOST_ADDED_LIMBS = 8  # rounded multiples lengthen the rows: √n-fold, and 5% for each before them
_CARRY_LIMBS = 3  # take the carry out of a sum of 53 bits, so that every limb ends up balanced
_LEADING_LIMBS = 6  # the others are below 2⁻⁸⁰ of a row's largest entry
_BOUND_SHARE = 0.15  # about, of the time: for each of the two tight bounds


def preconditioned_bound(matrix: Matrix, monitor: Monitor) -> float:
    """An upper bound on log₂|det|. Infinite if the first factorization breaks down."""
    lines, length_bits = oriented(matrix.to_dense())
    floats, scale_bits = float_rows(lines, length_bits)
    monitor.stage(0, _BOUND_SHARE)
    factor = shifted_factor(floats, monitor)
    plain = scaled_bound(factor, scale_bits)
    if factor is None:
        return plain
    monitor.stage(_BOUND_SHARE, 1 - _BOUND_SHARE)
    rng = np.random.default_rng(0)  # an unlucky draw costs only tightness
    with np.errstate(all="ignore"):
        chosen = dependent_rows(factor, length_bits, rng, monitor)
        del factor, floats
        rows = ExactRows(lines, chosen, monitor)
        guesser = Orthogonaliser(*rows.all_floats(), chosen, rows.largest_factors, rng, monitor)
        # No determinant but 0 should leave room to gain this much.
        most_bits = lines.n * (length_bits.max() + LIMB_BITS)
        while rows.gained_bits < most_bits:
            operations = guesser.next_operations(*rows.floats(guesser.unfinished))
            if operations is None or not rows.apply(operations):
                break
            finished = 1 - len(guesser.unfinished) / len(chosen)
            monitor.step(min(1.0, max(finished, rows.gained_bits / most_bits)), "preconditioning")
    del guesser
    monitor.stage(1 - _BOUND_SHARE, 1)
    floats, exponents = rows.all_floats()
    scale_bits = int(exponents.sum(dtype=np.int64)) - rows.gained_bits
    return max(0.0, min(plain, scaled_bound(shifted_factor(floats, monitor), scale_bits)))


class ExactRows:
    """A matrix whose chosen rows change. Its determinant is 2**gained_bits times the first one."""

    def __init__(self, matrix: DenseMatrix, chosen: Integers, monitor: Monitor) -> None:
        if len(np.unique(chosen % matrix.n)) < len(chosen):
            raise ValueError("a row is chosen twice")
        self._matrix, self._chosen, self._monitor = matrix, chosen, monitor
        self._system = DenseSystem(matrix.transposed(), monitor)
        self.gained_bits = 0
        n, count = matrix.n, len(chosen)
        limbs = matrix.entries.take(np.add.outer(chosen * n, np.arange(n)).ravel()).limbs()
        self._limbs = np.zeros((count, matrix.entries.limb_count + 1, n))
        self._limbs[:, : len(limbs)] = limbs.reshape(-1, count, n).swapaxes(0, 1)

    @property
    def largest_factors(self) -> tuple[int, int]:
        """The limits of exact arithmetic: on the absolute sum of weights, and on a multiple."""
        return _LARGEST_SUM // _LIMB, _LARGEST_SUM // max(1, *self._system.limb_norms)

    def apply(self, operations: RowOperations) -> bool:
        """Make the operations. Returns False instead if they would gain nothing or be inexact."""
        changed, exponents = operations.rows, operations.exponents
        weights, multiples = np.rint(operations.weights), np.rint(operations.multiples)
        # The determinant of the operations is that of this triangle, whatever was guessed.
        weights[:, changed] = np.tril(weights[:, changed], -1) + np.diag(np.ldexp(1.0, exponents))
        multiples[:, self._chosen] = 0
        largest_weights, largest_multiple = self.largest_factors
        if not (
            exponents.min() >= 0
            and exponents.any()
            and len(np.unique(changed % len(self._chosen))) == len(changed)
            and np.abs(weights).sum(axis=1).max() <= largest_weights
            and np.abs(multiples).max() <= largest_multiple
        ):
            return False
        count, length, n = self._limbs.shape
        limbs = stepped_product(weights, self._limbs.reshape(count, -1), self._monitor)
        limbs = _lengthened(limbs.reshape(-1, length, n), length + _CARRY_LIMBS)
        product = self._system.multiply(multiples)
        limbs[:, : product.shape[1]] -= product
        carry(limbs, _LIMB)
        used = 1 + int(np.flatnonzero(limbs.any(axis=(0, 2))).max(initial=0))
        if used > self._matrix.entries.limb_count + MOST_ADDED_LIMBS:
            return False
        if used > length:
            self._limbs = _lengthened(self._limbs, used)
        self._limbs[changed] = limbs[:, : self._limbs.shape[1]]
        self.gained_bits += int(exponents.sum())
        return True

    def floats(self, some: Integers) -> tuple[Floats, Integers]:
        """Round some chosen rows to floats, over 2^e and to 2⁻⁵⁰ of their lengths; return e too."""
        limbs = self._limbs[some]
        count, length, n = limbs.shape
        tops = length - 1 - np.argmax(limbs[:, ::-1].any(axis=2), axis=1)
        rows = np.zeros((count, n))
        for below in reversed(range(min(_LEADING_LIMBS, int(tops.max(initial=0)) + 1))):
            rows /= _LIMB
            rows += limbs[np.arange(count), tops - below] * (tops >= below)[:, None]
        return rows, LIMB_BITS * tops

    def all_floats(self) -> tuple[Floats, Integers]:
        """Round every row of the matrix as `floats` does."""
        if self._matrix.entries.wide:
            rows, exponents = scaled_rows(self._matrix)
        else:
            rows, exponents = self._matrix.small.astype(np.float64), np.zeros(self._matrix.n, int)
        rows[self._chosen], exponents[self._chosen] = self.floats(np.arange(len(self._chosen)))
        return rows, exponents


def _lengthened(limbs: Floats, length: int) -> Floats:
    longer = np.zeros((len(limbs), length, limbs.shape[2]))
    longer[:, : limbs.shape[1]] = limbs
    return longer
