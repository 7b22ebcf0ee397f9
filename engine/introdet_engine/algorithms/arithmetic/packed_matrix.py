"""Matrices laid out once for many uses on a few vectors, on as many cores as are free."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from introdet_engine.algorithms.arithmetic.teams import team_for
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense import packed_product
from introdet_engine.kernels.dense.lu import exact_terms
from introdet_engine.kernels.dense.packed_product import (
    BYTE_PANEL_ROWS,
    PANEL_DEPTH,
    PANEL_ROWS,
    QUAD,
)
from introdet_engine.kernels.dense.team import Team
from introdet_engine.scaling import shrunk

BYTES_BEAT_BLAS = packed_product.VECTORS != "portable"  # in large products too

_STEP_WORK = 6 * 10**8
_STEP_ROWS = 384  # whole panels of either height
_STEP_VECTORS = 16  # and multiples of it
_FREE_VECTORS = 4  # fewer take as long as these
_PACKING_WORK = 4  # a byte takes as long to pack as so many multiplications
_CACHE_LINE = 64


class PackedMatrix:
    """A matrix of int8, int16, int32 or float64, for products. Those with int8 need integers."""

    def __init__(self, packed: NDArray[Any], height: int, width: int) -> None:
        self._packed, self._height, self._width = packed, height, width

    @classmethod
    def of(cls, matrix: NDArray[Any], kind: DTypeLike, monitor: Monitor) -> "PackedMatrix":
        height, width = matrix.shape
        shape = _whole(height, PANEL_ROWS), width
        if np.dtype(kind) == np.int8:
            shape = _whole(height, BYTE_PANEL_ROWS), _whole(width, QUAD)
        packed = _padded(matrix, shape, kind, monitor)
        for first in range(0, len(packed), _STEP_ROWS):
            _pack(packed[first : first + _STEP_ROWS], monitor)
            monitor.step()
        return cls(packed, height, width)

    def multiply(self, block: Floats, monitor: Monitor, first: int = 0) -> Floats:
        """The matrix, from row `first` on, times each row of the block."""
        if block.shape[1] != self._width:
            raise ValueError("shapes do not match")
        kernel, skipped = packed_product.multiply, first - first % PANEL_ROWS
        if self._packed.itemsize == 1:
            kernel, skipped = packed_product.multiply_bytes, first - first % BYTE_PANEL_ROWS
        panels, height = self._packed[skipped:], self._height - skipped
        return _in_steps(partial(kernel, panels), block, height, monitor)[:, first - skipped :]


class PackedFactors:
    """The factors of A[:, order] = L·U, with the pivots in L, for solving with A."""

    def __init__(self, square: NDArray[Any], order: Integers, prime: int, monitor: Monitor) -> None:
        """Takes over a `padded_square` of the factors: float64, or int32 modulo a prime."""
        if prime and exact_terms(prime) < PANEL_DEPTH:
            raise ValueError("the modulus is too large for exact products")
        inverses = _aligned((len(square) // PANEL_ROWS, 2, PANEL_ROWS**2), np.float64)
        for first in range(0, len(square), _STEP_ROWS):
            last = first + _STEP_ROWS
            team = _pack(square[first:last], monitor)
            packed_product.arrange(
                square, inverses, prime, first // PANEL_ROWS, last // PANEL_ROWS, team
            )
            monitor.step()
        self._square, self._inverses, self._order = square, inverses, order
        self._prime, self._monitor = prime, monitor

    def solve(self, block: Floats) -> Floats:
        """A⁻¹ times each row of the block. Modulo a prime, both are in balanced residues."""
        return _in_steps(self._substitute, block, len(self._order), self._monitor)

    def _substitute(self, block: Floats, out: Floats, team: Team) -> None:
        factors = self._square, self._inverses, self._prime, self._order
        packed_product.substitute(*factors, block, out, team)


def add_product(left: Floats, right: NDArray[Any], out: Floats, monitor: Monitor) -> None:
    """out += left·right, for a small `left` and long rows of floats or integers."""
    if right.dtype == np.int64:
        right = right.astype(np.float64)
    team = team_for(len(left) * right.size, monitor)
    packed_product.add_product(np.ascontiguousarray(left), np.ascontiguousarray(right), out, team)


def padded_square(matrix: NDArray[Any], kind: DTypeLike, monitor: Monitor) -> NDArray[Any]:
    """A copy, continued by the identity to whole panels."""
    side = _whole(len(matrix), PANEL_ROWS)
    square = _padded(matrix, (side, side), kind, monitor)
    np.fill_diagonal(square[len(matrix) :, len(matrix) :], 1)
    return square


def _pack(panels: NDArray[Any], monitor: Monitor) -> Team:
    """Pack whole panels in place, and return the team that did it."""
    team = team_for(_PACKING_WORK * panels.nbytes, monitor)
    packed_product.pack(panels, team)
    return team


def _in_steps(
    kernel: Callable[[Floats, Floats, Team], None], block: Floats, height: int, monitor: Monitor
) -> Floats:
    block = np.ascontiguousarray(block)
    out, entries = np.empty((len(block), height)), height * block.shape[1]
    stride = _STEP_VECTORS
    if len(block) > stride:
        stride *= max(1, shrunk(_STEP_WORK, 3) // (stride * entries))
    for first in range(0, len(block), stride):
        monitor.step()
        some = block[first : first + stride]
        team = team_for(entries * max(_FREE_VECTORS, len(some)), monitor)
        kernel(some, out[first : first + stride], team)
    return out


def _padded(
    matrix: NDArray[Any], shape: tuple[int, int], kind: DTypeLike, monitor: Monitor
) -> NDArray[Any]:
    height, width = matrix.shape
    padded = _aligned(shape, kind)
    for first in range(0, height, _STEP_ROWS):
        rows = slice(first, min(height, first + _STEP_ROWS))
        padded[rows, :width], padded[rows, width:] = matrix[rows], 0
        monitor.step()
    padded[height:] = 0
    return padded


def _aligned(shape: tuple[int, ...], kind: DTypeLike) -> NDArray[Any]:
    """An empty array from the start of a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % _CACHE_LINE :][:size].view(kind).reshape(shape)


def _whole(count: int, unit: int) -> int:
    return -(-count // unit) * unit
