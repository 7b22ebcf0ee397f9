"""Inverses in place by blocked Gauss-Jordan elimination, in floats or modulo a prime.

Nearly all of the n³ multiplications are in large products, and the work comes in short steps, so
it can be cancelled, or given more cores, half way. LAPACK's inverse offers neither.

Rows are exchanged on the way: the result is the inverse of A[order], so A⁻¹·r = result·r[order].

Kept within strips of rows, the same elimination gives a block LU factorization for less work: 5/8
with two strips, under half from four. Each strip then holds [−L | D⁻¹ | U], where
A[order] = (I + L)·D·(I + U).
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import scipy

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.blas import gemm
from introdet_engine.kernels.dense.lu import eliminate, exact_terms, invert_unpivoted
from introdet_engine.kernels.residues import reduce

_STEP_WORK = 6 * 10**8


class Field(Protocol):
    """The arithmetic of an inversion."""

    def block_size(self, n: int) -> int: ...

    def choose_pivots(self, panel: Floats) -> Integers | None:
        """An order of the panel's rows whose leading square is invertible, if there is one."""

    def inverse(self, square: Floats) -> Floats:
        """Of the square just chosen, which it may overwrite."""

    def settle(self, values: Floats) -> None:
        """Bring the results of one product back into range."""


class Reals:
    """Partial pivoting in float64. It also sums log₂|det| from the pivots."""

    def __init__(self) -> None:
        self.determinant_bits = 0.0

    def block_size(self, n: int) -> int:
        return 56 if n < 700 else 96 if n < 1500 else 144 if n < 3000 else 240

    def choose_pivots(self, panel: Floats) -> Integers | None:
        factors, swaps, singular = scipy.linalg.lapack.dgetrf(panel)
        if singular or not np.isfinite(factors.diagonal()).all():
            return None
        self._factors = np.asfortranarray(factors[: panel.shape[1]])
        self.determinant_bits += float(np.log2(np.abs(factors.diagonal())).sum())
        order = list(range(len(panel)))
        for i, j in enumerate(swaps.tolist()):
            order[i], order[j] = order[j], order[i]
        return np.array(order)

    def inverse(self, square: Floats) -> Floats:
        no_swaps = np.arange(len(square), dtype=np.intc)
        inverse: Floats = scipy.linalg.lapack.dgetri(self._factors, no_swaps, overwrite_lu=True)[0]
        return inverse

    def settle(self, values: Floats) -> None:
        """Floats need nothing."""


class Residues:
    """Balanced residues. A block is small enough for its products to be summed exactly."""

    def __init__(self, prime: int) -> None:
        self._prime = prime

    def block_size(self, n: int) -> int:
        return min(48 if n < 700 else 128 if n < 3000 else 256, exact_terms(self._prime) - 1)

    def choose_pivots(self, panel: Floats) -> Integers | None:
        rank, _, order, _ = eliminate(panel.T.copy(), self._prime, self._prime, lambda _: None)
        return order if rank == panel.shape[1] else None

    def inverse(self, square: Floats) -> Floats:
        invert_unpivoted(square, self._prime)
        return square

    def settle(self, values: Floats) -> None:
        reduce(values, self._prime)


def invert(matrix: Floats, field: Field, monitor: Monitor) -> Integers | None:
    """Overwrite the matrix and return the order of its rows, or None if it is singular."""
    return factor(matrix, [range(len(matrix))], field, monitor)


def factor(
    matrix: Floats, strips: Sequence[range], field: Field, monitor: Monitor
) -> Integers | None:
    """As `invert`, within each of the consecutive strips."""
    n = len(matrix)
    size = field.block_size(n)
    order = np.arange(n)
    for strip in strips:
        for first in strip[::size]:
            last = min(first + size, strip.stop)
            pivots = field.choose_pivots(matrix[first:, first:last])
            if pivots is None:
                return None
            moved = np.flatnonzero(pivots != np.arange(n - first))
            matrix[first + moved] = matrix[first + pivots[moved]]
            order[first:] = order[first + pivots]
            monitor.step(first / n, "factorisation")
            top = strip.start
            _sweep(matrix[top:, top:], first - top, last - top, field, monitor)
    return order


def _sweep(matrix: Floats, first: int, last: int, field: Field, monitor: Monitor) -> None:
    """Eliminate with the pivots [first, last), whose columns become those of the inverse."""
    n = len(matrix)
    panel = matrix[:, first:last].copy()
    matrix[:, first:last] = 0
    np.fill_diagonal(matrix[first:last, first:last], 1)
    gemm(field.inverse(panel[first:last]), matrix[first:last].copy(), matrix[first:last])
    field.settle(matrix[first:last])
    for start, stop in ((0, first), (last, n)):
        while start < stop:
            rows = slice(start, min(stop, start + max(512, _STEP_WORK // panel.size)))
            monitor.step()
            gemm(panel[rows], matrix[first:last], matrix[rows], -1, 1)
            field.settle(matrix[rows])
            start = rows.stop
