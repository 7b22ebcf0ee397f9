"""A⁻¹ modulo a prime by block projections, after Eberly, Giesbrecht, Giorgi, Storjohann, Villard.

B is A with randomly scaled rows, padded to n = m·s. The n×s matrices u and v are random, with one
entry in each row. With Kᵤ = [u, Bᵀu, …] and Kᵥ = [v, Bv, …], the matrix H = Kᵤᵀ·B·Kᵥ is block
Hankel. If H is invertible then so is each factor, and B⁻¹ = Kᵥ·H⁻¹·Kᵤᵀ exactly. If a leading minor
of H vanishes, the answer is None. That this is rare for a nonsingular A is observed, not proved.

Preparation takes 2n/LANES sparse products. A solve of LANES vectors takes 2n/s, where one by the
minimal polynomial would take n, and then a solve with H. The memory is O(n·s).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import (
    LANES,
    ROW_BYTES,
    exact_terms,
    lane_array,
    lane_primes,
    largest_residue,
    product_seconds,
)
from introdet_engine.algorithms.arithmetic.reduction import reduction_memory, residues_of
from introdet_engine.algorithms.lifting.sparse.hankel import HankelInverse
from introdet_engine.algorithms.methods import BlockMap, Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.graphs.graph import stable_order
from introdet_engine.kernels.residues import reduce
from introdet_engine.kernels.sparse.products import Operator
from introdet_engine.matrix.matrices import SparseMatrix
from introdet_engine.rates import ARRAY_CALL, DENSE_PRODUCT, MEMORY_PASS, PYTHON_STEP

_BLOCK_SIZES = (2, 8, 16, 24, 32, 48, 64, 96, 128)
"""Never 1: a block of s copes with the chance of up to s equal eigenvalues."""


@dataclass(frozen=True)
class Projections:
    """A `ModularScheme`: the choice of s for one matrix, and what it costs."""

    name: ClassVar[str] = "block projections"
    fronts: ClassVar[None] = None

    size: int
    setup: Cost
    solve_seconds: float
    """For LANES vectors."""

    @classmethod
    def planned(cls, matrix: SparseMatrix, memory: int) -> Self:
        """Choose the fastest block size that fits the memory, or else the smallest."""
        plans = [cls._sized(matrix, size) for size in _BLOCK_SIZES]
        suitable = [
            plan for plan in plans if plan.setup.memory <= memory and plan.size**2 <= 2 * matrix.n
        ]
        if not suitable:
            return min(plans, key=lambda plan: plan.setup.memory)
        return min(suitable, key=lambda plan: plan.solve_seconds)

    @classmethod
    def _sized(cls, matrix: SparseMatrix, size: int) -> Self:
        degree = math.ceil(matrix.n / size)
        n, nonzeros = degree * size, len(matrix.entries)
        krylov = 2 * degree * product_seconds(n, nonzeros + 2 * n)
        per_vector = n * n * (2.25 * DENSE_PRODUCT + 2.5 * MEMORY_PASS / size)
        stages = 40 * ARRAY_CALL * degree
        setup = math.ceil(size / LANES) * krylov + size * (per_vector + 14 * PYTHON_STEP * n)
        blocks = 8 * 11 * (n + size) * size
        operator = 64 * (nonzeros + 3 * n) + reduction_memory(matrix.entries)
        memory = max(blocks, operator) + 20 * nonzeros + 15 * ROW_BYTES * n + 2**11 * degree
        solve = krylov + LANES * per_vector + stages
        return cls(size, Cost(setup + 2 * stages, memory + 2**21), solve)

    def inverse(self, matrix: SparseMatrix, prime: int, monitor: Monitor) -> BlockMap | None:
        size, degree = self.size, math.ceil(matrix.n / self.size)
        random = np.random.default_rng(prime)
        scales = _units(random, matrix.n, prime)
        krylov = _Krylov(_bordered(matrix, scales, size, prime, random, monitor), size, degree)
        moments = np.empty((2 * degree, size, size))
        for first in range(0, size, LANES):
            columns = krylov.combine(np.eye(LANES, size, first)[None], monitor)
            sequence = krylov.project(columns, 2 * degree + 1, monitor)
            moments[:, first : first + LANES] = sequence[1:, : size - first]
        hankel = HankelInverse.of(moments, prime, monitor)
        if hankel is None:
            return None

        def solve(sides: Floats) -> Floats:
            sides = sides * scales[:, None]
            reduce(sides, prime)
            coefficients = hankel.solve(krylov.project(sides, degree, monitor), monitor)
            return krylov.combine(coefficients, monitor)[: matrix.n]

        return solve


@dataclass(frozen=True)
class _Krylov:
    """`multiply` maps (x, y) to (B·x + v·y, uᵀ·x), which serves for both Kᵤᵀ and Kᵥ."""

    multiply: Callable[[Floats, Floats], None]
    size: int
    degree: int

    def project(self, start: Floats, count: int, monitor: Monitor) -> Floats:
        """uᵀ·Bⁱ·start for i < count, as count×LANES×s."""
        n, sequence = self.size * self.degree, np.empty((count, LANES, self.size))
        x, y = lane_array(n + self.size), lane_array(n + self.size)
        x[: len(start)] = start
        for term in sequence:
            self.multiply(x, y)
            term[:], y[n:] = y[n:].T, 0
            x, y = y, x
            monitor.step()
        return sequence

    def combine(self, coefficients: Floats, monitor: Monitor) -> Floats:
        """Σⱼ Bʲ·v·coefficients[j], by Horner's rule."""
        n = self.size * self.degree
        x, y = lane_array(n + self.size), lane_array(n + self.size)
        for coefficient in coefficients[::-1]:
            x[n:] = coefficient.T
            self.multiply(x, y)
            x, y = y, x
            monitor.step()
        return x[:n]


def _bordered(
    matrix: SparseMatrix,
    scales: Floats,
    size: int,
    prime: int,
    random: np.random.Generator,
    monitor: Monitor,
) -> Callable[[Floats, Floats], None]:
    """The product with [[B, v], [uᵀ, 0]] modulo the prime."""
    n = math.ceil(matrix.n / size) * size
    lengths, every = np.diff(matrix.starts), np.arange(n)
    scaled = next(residues_of(matrix.entries, [prime], monitor)) * np.repeat(scales, lengths)
    reduce(scaled, prime)
    padding = every[matrix.n :]
    in_u, in_v = (n + random.permutation(n) % size for _ in range(2))
    rows = np.concatenate([matrix.rows(), padding, every, in_u], dtype=np.int32)
    columns = np.concatenate([matrix.columns, padding, in_v, every], dtype=np.int32)
    values = np.concatenate([scaled, _units(random, len(padding) + 2 * n, prime)])
    monitor.step()
    order, starts = stable_order(rows), np.concatenate([[0], np.cumsum(np.bincount(rows))])
    operator = Operator(starts, columns[order], values[order], n + size)
    terms = exact_terms(prime, largest_residue(prime))
    return partial(operator.multiply_modulo, lane_primes([prime]), terms)


def _units(random: np.random.Generator, count: int, prime: int) -> Floats:
    units = random.integers(1, prime, count).astype(np.float64)
    reduce(units, prime)
    return units
