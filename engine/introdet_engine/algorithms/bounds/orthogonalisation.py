"""Guesses the row operations that make a matrix well conditioned. No proof relies on them.

This is Gram-Schmidt on the k rows that need it. With those replaced by random ones, the matrix is a
well-conditioned basis. A chosen row has n − k coordinates along the other rows, which integer
multiples of them can cancel, and k along the random ones: its new part. Each round magnifies the
new parts, and makes them orthogonal, as far as floats can see. A row is finished once its new part
is no longer small.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from introdet_engine.algorithms.arithmetic.float_lu import factor
from introdet_engine.algorithms.arithmetic.packed_matrix import PackedFactors, padded_square
from introdet_engine.algorithms.bounds.tight_bound import ShiftedFactor
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.blas import gemm
from introdet_engine.scaling import shrunk

MOST_CHOSEN_ROWS = 1024  # LAPACK pivots among them in one call, which cannot be interrupted
_PROBES = 8
_OVERSAMPLING = 1.5  # rows for each small singular value; spare ones condition the others better
_SHORT_ROW_BITS = 10  # below the longest row; its rounded multiples would swamp such a row
_LEAST_AIM = 8  # the length of a new part, where rounding adds up to ½ to each coordinate
_AIM_SHARE = 1 / 8  # of the finished rows' joint length, since their rounded multiples add to it
_FINISHED_SHARE, _ERROR_SHARE = 1 / 4, 1 / 8  # of the aim
_ENOUGH_SHARE = 1 / 32  # of the aim, for the last rows: they need not serve to cancel others
_REFLECTOR_BLOCK = 32
_STEP_WORK = 6 * 10**8


@dataclass(frozen=True)
class RowOperations:
    """Each of these chosen rows becomes weights·(the chosen rows) − multiples·(the others).

    A row's weight on itself is 2**exponent, and on those that follow it in `rows`, 0.
    """

    rows: Integers
    exponents: Integers
    weights: Floats
    multiples: Floats


def dependent_rows(
    cholesky: ShiftedFactor, length_bits: Floats, rng: np.random.Generator, monitor: Monitor
) -> Integers:
    """Rows without which the others should be well conditioned.

    δD^½·(G + δD)⁻¹·D^½ is nearly the projection on the singular vectors that the shift hides. Its
    trace counts them, and pivoting in a sample of its range finds rows that carry them.
    """
    n, roots = len(length_bits), np.sqrt(cholesky.shifts)

    def projected(block: Floats) -> Floats:
        return _solve_shifted(cholesky, block * roots, monitor) * roots

    probes = rng.standard_normal((_PROBES, n))
    trace = (probes * projected(probes)).sum() / _PROBES
    hidden = trace if 0 <= trace <= n else n
    count = min(n, MOST_CHOSEN_ROWS, math.ceil(_OVERSAMPLING * hidden) + _PROBES)
    order = np.arange(n)
    if count < n:
        order = _pivot_order(projected(rng.uniform(-1, 1, (count, n))).T)
    rest = order[count:]
    short = rest[length_bits[rest] < length_bits.max() - _SHORT_ROW_BITS]
    return np.concatenate([order[:count], short])[:MOST_CHOSEN_ROWS]


class Orthogonaliser:
    def __init__(
        self,
        rows: Floats,
        exponents: Integers,
        chosen: Integers,
        largest_factors: tuple[int, int],
        rng: np.random.Generator,
        monitor: Monitor,
    ) -> None:
        """Factor a basis in place of the rows, each standing for itself times 2**exponent."""
        (n, _), k = rows.shape, len(chosen)
        self._chosen, self._largest_factors, self._monitor = chosen, largest_factors, monitor
        self._exponent = int(exponents.max())
        rows *= np.ldexp(1.0, exponents - self._exponent)[:, None]
        longest = math.sqrt(np.einsum("ij,ij->i", rows, rows).max())
        rows[chosen] = rng.uniform(-1, 1, (k, n)) * longest * math.sqrt(3 / n)
        self._factors, self._error = _basis_solver(rows, rng, monitor)
        self._coordinates = np.zeros((k, n))
        self._lengths = np.zeros(k)  # of the coordinates, to which their errors are proportional
        self._dual = np.zeros((k, k))  # new part @ this: its coefficients on the finished ones
        self.unfinished = np.arange(k)

    def next_operations(self, rows: Floats, exponents: Integers) -> RowOperations | None:
        """Guess the next operations from the unfinished rows. None if there is no more to do."""
        if self._factors is None:
            return None
        solved = self._factors.solve(rows * np.ldexp(1.0, exponents - self._exponent)[:, None])
        if not np.isfinite(solved).all():
            return None
        self._coordinates[self.unfinished] = solved
        self._lengths[self.unfinished] = np.linalg.norm(solved, axis=1)
        parts = self._coordinates.take(self._chosen, axis=1)
        weights, new_lengths = self._orthogonalise(parts, _FINISHED_SHARE * self._aim)
        if not len(self.unfinished):
            return None
        coordinates = stepped_product(weights, self._coordinates, self._monitor)
        errors = self._error * np.linalg.norm(weights * self._lengths, axis=1)
        largest_weights, largest_multiple = self._largest_factors
        scales = np.min(
            [
                self._aim / new_lengths,
                _ERROR_SHARE * self._aim / errors,
                largest_weights / 2 / np.abs(weights).sum(axis=1),
                largest_multiple / 2 / np.abs(coordinates).max(axis=1),
            ],
            axis=0,
        )
        exponents = np.log2(np.fmax(1, scales)).astype(np.int64)
        weights = np.rint(np.ldexp(weights, exponents[:, None]))
        # Rounding has added parts of unfinished rows, and with them more along the finished ones.
        magnified = stepped_product(weights, parts, self._monitor)
        weights -= np.rint(stepped_product(magnified, self._dual, self._monitor))
        multiples = stepped_product(weights, self._coordinates, self._monitor)
        seen = errors < _ERROR_SHARE * new_lengths
        if (seen & (np.ldexp(new_lengths, exponents) > _ENOUGH_SHARE * self._aim)).all():
            self._factors = None
        return RowOperations(self.unfinished, exponents, weights, multiples)

    @property
    def _aim(self) -> float:
        finished = np.delete(self._lengths, self.unfinished)
        return max(_LEAST_AIM, _AIM_SHARE * float(np.linalg.norm(finished)))

    def _orthogonalise(self, parts: Floats, finished_length: float) -> tuple[Floats, Floats]:
        """Reorder the unfinished rows, and drop those that turn out finished.

        Returns the weights that make the new parts of the others orthogonal, and those lengths.
        """
        monitor = self._monitor
        weights = -stepped_product(parts[self.unfinished], self._dual, monitor)
        weights[np.arange(len(weights)), self.unfinished] = 1
        remainders = stepped_product(weights, parts, monitor)
        # The new parts are in a random basis, where partial pivoting puts the longest ones first.
        order = _pivot_order(remainders)
        block = min(len(order), _REFLECTOR_BLOCK)
        packed = scipy.linalg.lapack.dgeqrt(block, remainders[order].T, overwrite_a=True)[0]
        visible = _leading(np.abs(packed.diagonal()) > finished_length * self._error)
        triangle = np.eye(len(order))
        triangle[:visible] = np.triu(packed[:visible]) / packed.diagonal()[:visible, None]
        weights = scipy.linalg.blas.dtrsm(1.0, triangle, weights[order].T, side=1, diag=True).T
        remainders = stepped_product(weights, parts, monitor)
        lengths = np.linalg.norm(remainders, axis=1)

        done = _leading(lengths[:visible] >= finished_length)
        if done:
            directions = remainders[:done] / lengths[:done, None] ** 2
            self._dual += stepped_product(directions.T, weights[:done], monitor)
        self.unfinished = self.unfinished[order[done:]]
        return weights[done:], lengths[done:]


def stepped_product(left: Floats, right: Floats, monitor: Monitor) -> Floats:
    left, out = np.ascontiguousarray(left), np.empty((len(left), right.shape[1]))
    stride = max(1, shrunk(_STEP_WORK, 3) // left.size)
    for first in range(0, out.shape[1], stride):
        gemm(left, right[:, first : first + stride], out[:, first : first + stride])
        monitor.step()
    return out


def _pivot_order(rows: Floats) -> Integers:
    """The order in which LU with partial pivoting takes the rows."""
    order = list(range(len(rows)))
    for i, j in enumerate(scipy.linalg.lapack.dgetrf(rows)[1].tolist()):
        order[i], order[j] = order[j], order[i]
    return np.array(order)


def _leading(flags: NDArray[np.bool_]) -> int:
    return int(np.append(flags, False).argmin())


def _basis_solver(
    basis: Floats, rng: np.random.Generator, monitor: Monitor
) -> tuple[PackedFactors | None, float]:
    """Factor the basis, and measure the relative error of the coordinates that this gives."""
    square = padded_square(basis.T, np.float64, monitor)
    if (order := factor(square, monitor)) is None:
        return None, 1
    factors = PackedFactors(square, order[: len(basis)], 0, monitor)
    known = rng.standard_normal((_PROBES, len(basis)))
    error = factors.solve(stepped_product(known, basis, monitor)) - known
    relative = float(np.linalg.norm(error) / np.linalg.norm(known))
    return factors, relative + 2.0**-53


def _solve_shifted(cholesky: ShiftedFactor, block: Floats, monitor: Monitor) -> Floats:
    """Overwrite each row of the block with (RᵀR)⁻¹ times it."""
    n = block.shape[1]
    for backward in (False, True):
        for strip in cholesky.strips[:: -1 if backward else 1]:
            height, width = strip.shape
            own, later = block[:, n - width :][:, :height], block[:, n - width :][:, height:]
            if backward and later.size:
                gemm(later, strip[:, height:].T, own, -1, 1)
            corner = strip[:, :height].T
            own[:] = scipy.linalg.blas.dtrsm(1.0, corner, own.T, lower=True, trans_a=backward).T
            if not backward and later.size:
                gemm(own, strip[:, height:], later, -1, 1)
            monitor.step()
    return block
