"""Fraction-free elimination in FLINT's integers, for few rows where evaluation cannot be had."""

import math

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.rates import PYTHON_STEP, big_product

_LARGEST_BAREISS = 64


def bareiss_determinant(matrix: Matrix, monitor: Monitor) -> int:
    """The determinant by Bareiss's elimination. Every entry is a minor, so divisions are exact."""
    from flint import fmpz

    rows = [[fmpz(entry) for entry in row] for row in matrix.to_dense().objects().tolist()]
    sign, previous = 1, fmpz(1)
    while rows:
        index = next((i for i, row in enumerate(rows) if row[0]), None)
        if index is None:
            return 0
        pivot, *pivot_row = rows.pop(index)
        sign *= (-1) ** index
        for row in rows:
            factor = row.pop(0)
            for j, above in enumerate(pivot_row):
                row[j] = (row[j] * pivot - factor * above) // previous
                monitor.step(1 - len(rows) / matrix.n, "direct")
        previous = pivot
    return sign * int(previous)


def bareiss_seconds(n: int, bits: float) -> float:
    """The predicted time of the elimination, for entries of `bits` bits on average."""
    if n > _LARGEST_BAREISS:
        return math.inf
    return sum((n - k) ** 2 * (6 * PYTHON_STEP + 4 * big_product(k * bits)) for k in range(1, n))
