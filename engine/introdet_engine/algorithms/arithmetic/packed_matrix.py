"""A matrix laid out once for many products with a few vectors, on as many cores as are free."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense import packed_product
from introdet_engine.kernels.dense.lu import exact_terms

_WORK_FOR_A_THREAD = 2 * 10**6
_STEP_WORK = 6 * 10**8
_STEP_ROWS = 16 * packed_product.PANEL_ROWS
_CLAIMS_A_THREAD = 16
_MOST_THREADS = 16
_threads = ThreadPoolExecutor(_MOST_THREADS - 1, "introdet-product")


class PackedMatrix:
    """Fill `rows`, then call `pack`; from then on only the products are of use."""

    def __init__(self, height: int, width: int, kind: DTypeLike) -> None:
        panels = -(-height // packed_product.PANEL_ROWS)
        self._storage: NDArray[Any] = np.empty((panels * packed_product.PANEL_ROWS, width), kind)
        self._storage[height:] = 0
        self.rows = self._storage[:height]

    @classmethod
    def of(cls, matrix: NDArray[Any], kind: DTypeLike, monitor: Monitor) -> "PackedMatrix":
        packed = cls(len(matrix), matrix.shape[1], kind)
        packed.fill(matrix, monitor)
        packed.pack(monitor)
        return packed

    def fill(self, matrix: NDArray[Any], monitor: Monitor) -> None:
        for first in range(0, len(matrix), _STEP_ROWS):
            self.rows[first : first + _STEP_ROWS] = matrix[first : first + _STEP_ROWS]
            monitor.step()

    def pack(self, monitor: Monitor) -> None:
        for first in range(0, len(self._storage), _STEP_ROWS):
            packed_product.pack(self._storage[first : first + _STEP_ROWS])
            monitor.step()

    def multiply(self, block: Floats, monitor: Monitor, modulus: int = 0) -> Floats:
        """The matrix times each row of the block; balanced residues if a modulus is given."""
        if block.shape[1] != self.rows.shape[1]:
            raise ValueError("shapes do not match")
        return self.multiply_part(range(len(self.rows)), 0, block, monitor, modulus)

    def multiply_part(
        self, rows: range, column: int, block: Floats, monitor: Monitor, modulus: int = 0
    ) -> Floats:
        """The same for these rows, which start a panel, and the columns from this one on."""
        if modulus and exact_terms(modulus) < packed_product.PANEL_DEPTH:
            raise ValueError("the modulus is too large for exact products")
        if rows.start % packed_product.PANEL_ROWS:
            raise ValueError("the rows do not start a panel")
        block = np.ascontiguousarray(block)
        out = np.empty((len(block), len(rows)))
        stride = 16 * max(1, _STEP_WORK // (16 * len(rows) * block.shape[1]))
        for first in range(0, len(block), stride):
            vectors = slice(first, first + stride)
            monitor.step()
            packed = self._storage[rows.start :]
            _multiply(packed, column, block[vectors], out[vectors], monitor.threads, modulus)
        return out


def _multiply(
    packed: NDArray[Any], column: int, block: Floats, out: Floats, threads: int, modulus: int
) -> None:
    height = out.shape[1]
    work = height * block.shape[1] * max(4, len(block))
    parts = max(1, min(threads, _MOST_THREADS, work // _WORK_FOR_A_THREAD))
    panels = max(1, height // packed_product.PANEL_ROWS // (_CLAIMS_A_THREAD * parts))
    arguments = (packed, column, block, out, modulus, np.zeros(2, np.int64), panels)
    for _ in range(parts - 1):
        _threads.submit(packed_product.multiply, *arguments, False)
    packed_product.multiply(*arguments, True)
