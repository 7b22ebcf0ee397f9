"""Invariant factors and solutions of small matrices, in the caller's process.

They keep the GIL, and may run on the caller's loop, so they do not wake BLAS.
"""

import math

import numpy as np

from introdet_engine.algorithms.divisors.smith_modulo import layers_modulo, rows_of, update_seconds
from introdet_engine.algorithms.exact.direct import SETTLED_SECONDS, direct_determinant
from introdet_engine.algorithms.exact.invariant_factors import Factors, factors_of_layers
from introdet_engine.algorithms.exact.rational_solution import flint_solutions, widest
from introdet_engine.algorithms.methods import Cost, Quick
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Objects
from introdet_engine.errors import SINGULAR, SingularMatrix
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.rates import WORD_PRODUCT

_INVERSE_UPDATES = 30  # a pivot's inverse and gcd take as long as so many
_QUADRATIC_BITS = 500  # from here on, the width of the entries counts twice


def quick_factors(matrix: Matrix) -> Quick[Factors] | None:
    """Eliminate modulo the determinant, which is a multiple of all the factors."""
    updates = matrix.n**3 / 3
    if updates * update_seconds(0) > SETTLED_SECONDS:
        return None
    if (value := direct_determinant(matrix)) is None:
        return None
    if not value:
        raise SingularMatrix(SINGULAR)

    def factors(monitor: Monitor) -> Factors:
        return factors_of_layers(layers_modulo(rows_of(matrix), abs(value), (), math.inf, monitor))

    seconds = max(updates, _INVERSE_UPDATES * matrix.n) * update_seconds(value.bit_length())
    return Quick(Cost(seconds, 0), factors, frees_gil=False)


def quick_solutions(
    matrix: Matrix, vectors: Objects, denominator: int
) -> Quick[tuple[Objects, int]] | None:
    """Solve in FLINT, which takes about one product of words for each entry, vector and bit."""
    if not (n := matrix.n):
        return Quick(Cost(0, 0), lambda _: (np.empty((0, 0), object), 1))
    seconds = WORD_PRODUCT * n**3 * len(vectors)
    if not 0 < seconds <= SETTLED_SECONDS:
        return None
    bits = matrix.entries.bits + math.log2(n) / 2 + widest(vectors) / n
    cost = Cost(seconds * bits * (1 + bits / _QUADRATIC_BITS), 0)
    return Quick(cost, lambda _: flint_solutions(matrix, vectors, denominator), frees_gil=False)
