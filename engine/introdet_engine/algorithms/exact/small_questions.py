"""Invariant factors and solutions that take a few milliseconds; None for any others.

These may run on the caller's loop, so they do not wake BLAS.
"""

import math

import numpy as np

from introdet_engine.algorithms.divisors.smith_modulo import layers_modulo, rows_of, update_seconds
from introdet_engine.algorithms.exact.direct import direct_determinant
from introdet_engine.algorithms.exact.invariant_factors import Factors, factors_of_layers
from introdet_engine.algorithms.exact.rational_solution import flint_solutions, widest
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Objects
from introdet_engine.errors import SINGULAR, SingularMatrix
from introdet_engine.matrix.matrices import Matrix

_SECONDS = 0.005
_INVERSE_UPDATES = 30  # a pivot's inverse and gcd take as long as so many
_BIT_SECONDS = 1e-9  # for each entry, and each bit of each vector that FLINT lifts
_QUADRATIC_BITS = 500  # from here on, the width of the entries counts twice


def small_factors(matrix: Matrix) -> Factors | None:
    """By elimination modulo the determinant, which is a multiple of them all."""
    updates = matrix.n**3 / 3
    if updates * update_seconds(0) > _SECONDS or (value := direct_determinant(matrix)) is None:
        return None
    if not value:
        raise SingularMatrix(SINGULAR)
    if max(updates, _INVERSE_UPDATES * matrix.n) * update_seconds(value.bit_length()) > _SECONDS:
        return None
    return factors_of_layers(layers_modulo(rows_of(matrix), abs(value), (), math.inf, Monitor()))


def small_solutions(
    matrix: Matrix, vectors: Objects, denominator: int
) -> tuple[Objects, int] | None:
    if not (n := matrix.n):
        return np.empty((0, 0), object), 1
    if not len(vectors):
        return None
    bits = matrix.entries.bits + math.log2(n) / 2 + widest(vectors) / n
    if _BIT_SECONDS * n**3 * len(vectors) * bits * (1 + bits / _QUADRATIC_BITS) > _SECONDS:
        return None
    return flint_solutions(matrix, vectors, denominator)
