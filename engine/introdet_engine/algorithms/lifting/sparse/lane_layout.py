"""The layout of a sparse system: LANES vectors side by side, in the order of their solver.

A lifting stays in this form from step to step, so it transposes nothing. The order of the fronts
also keeps neighbours close, so that a product finds its operands in the cache.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import LANES, aligned_empty
from introdet_engine.algorithms.arithmetic.teams import team_for
from introdet_engine.algorithms.methods import BlockMap
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import inverse_permutation
from introdet_engine.algorithms.structure.fronts import Fronts, starts_of
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.team import Team
from introdet_engine.kernels.sparse.products import (
    FEWEST_SHARED_ROWS,
    Operator,
    load_lanes,
    project,
    store_lanes,
)

_ROW_PRODUCTS = 100
"""A row that is out of the cache takes as long as so many products of a dense kernel."""


def pass_team(n: int, monitor: Monitor) -> Team:
    """The team for a pass over n rows of lanes."""
    return team_for(_ROW_PRODUCTS * n if n >= FEWEST_SHARED_ROWS else 0, monitor)


class LaneLayout:
    """A `Layout`. A packed row is n×LANES, and its row i has entry order[i] of each vector."""

    def __init__(self, order: Integers, monitor: Monitor) -> None:
        self.order, self.places, self._monitor = order, inverse_permutation(order), monitor

    def pack(self, block: Floats) -> Floats:
        width, *middle, n = block.shape
        block = block.reshape(width, -1, n)
        shape = -(-width // LANES), block.shape[1]
        lanes = aligned_empty(*shape, n, LANES)
        for group, j in product(*map(range, shape)):
            vectors = block[group * LANES : (group + 1) * LANES, j]
            load_lanes(vectors, lanes[group, j], pass_team(n, self._monitor), self.places)
            self._monitor.step()
        return lanes.reshape(shape[0], *middle, n * LANES)

    def unpack(self, packed: Floats, width: int) -> Floats:
        n = len(self.order)
        lanes = packed.reshape(len(packed), -1, n, LANES)
        block = np.empty((width, lanes.shape[1], n))
        for group, j in product(*map(range, lanes.shape[:2])):
            vectors = block[group * LANES : (group + 1) * LANES, j]
            store_lanes(lanes[group, j], vectors, pass_team(n, self._monitor), self.places)
            self._monitor.step()
        return block.reshape(width, *packed.shape[1:-1], n)

    def projection(self, weights: Integers) -> BlockMap:
        count, n = weights.shape
        padded = np.zeros((-(-count // LANES) * LANES, n), np.int8)
        padded[:count] = weights[:, self.order]
        grouped = np.ascontiguousarray(padded.reshape(-1, LANES, n).swapaxes(1, 2))

        def projected(packed: Floats) -> Floats:
            products = []
            for lanes in packed.reshape(-1, n, LANES):
                products.append(project(grouped, lanes, pass_team(n, self._monitor))[:count].T)
                self._monitor.step()
            return np.concatenate(products)

        return projected


@dataclass(frozen=True)
class Pattern:
    """The pattern of A[rows][:, columns], and where each of its entries stands in A."""

    starts: Integers
    columns: Integers
    sources: Integers | slice

    @classmethod
    def of(cls, starts: Integers, columns: Integers, fronts: Fronts | None) -> Self:
        """Take the pattern of A, in the order of the fronts if there are any."""
        if fronts is None:
            return cls(starts, columns, slice(None))
        lengths = np.diff(starts)[fronts.rows]
        moved = starts_of(lengths)
        sources = np.repeat(starts[fronts.rows] - moved[:-1], lengths)
        sources += np.arange(len(columns))
        return cls(moved, inverse_permutation(fronts.columns)[columns[sources]], sources)

    def operator(self, values: Floats) -> Operator:
        """The matrix of this pattern, from the values of A's entries in their own order."""
        return Operator(self.starts, self.columns, values[self.sources], len(self.starts) - 1)


def row_by_row(solve: Callable[[Floats], Floats], monitor: Monitor) -> BlockMap:
    """The solver of packed blocks that calls this solver of n×LANES arrays on each row."""

    def solve_block(packed: Floats) -> Floats:
        sides = packed.reshape(len(packed), -1, LANES)
        if len(sides) == 1:
            return solve(sides[0]).reshape(packed.shape)
        solutions = aligned_empty(*sides.shape)
        for lanes, solution in zip(sides, solutions, strict=True):
            solution[:] = solve(lanes)
            monitor.step()
        return solutions.reshape(packed.shape)

    return solve_block
