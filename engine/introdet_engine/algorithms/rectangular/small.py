"""The answers for a small matrix of any shape, from FLINT's exact echelon form.

Each is one call that cannot be interrupted, and wakes no BLAS. A forecast stands beside it.
"""

import math

import numpy as np
from flint import fmpz_mat

from introdet_engine.algorithms.divisors.smith_modulo import update_seconds
from introdet_engine.algorithms.exact.invariant_factors import Factors, Modulus
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.rectangular.smith import nonzero_factors_modulo
from introdet_engine.arrays import Objects
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.rates import PYTHON_STEP, WORD_PRODUCT, big_product

_UPDATE_WORDS = 15  # for one entry in a step of fraction-free elimination
_CELL_STEPS = 3
_INVERSE_UPDATES = 30  # a pivot's inverse and gcd take as long as so many


def echelon_seconds(height: int, width: int, entry_bits: int) -> float:
    """The time of `small_rank`, `small_null_vectors` or `small_solutions`."""
    order = min(height, width)
    update = _UPDATE_WORDS * WORD_PRODUCT + big_product(_minor_bits(order, entry_bits))
    cells = height * width + width * (width - order)
    return height * width * order * update + _CELL_STEPS * PYTHON_STEP * (cells + height)


def smith_seconds(height: int, width: int, entry_bits: int) -> float:
    """The time of `small_smith_form`."""
    order, length = sorted((height, width))
    updates = order * max(order * length / 2, _INVERSE_UPDATES)
    eliminating = updates * update_seconds(_minor_bits(order, entry_bits))
    return eliminating + 3 * echelon_seconds(length, order, entry_bits)


def small_rank(matrix: Matrix) -> int:
    return int(_in_flint(matrix.to_dense().objects()).rank())


def small_smith_form(matrix: Matrix) -> tuple[int, Factors]:
    """The rank and the nonzero factors, by elimination modulo a largest minor."""
    array = matrix.to_dense().objects()
    rows, columns = _echelon(array.T)[2], _echelon(array)[2]
    modulus = Modulus(abs(int(_in_flint(array[rows][:, columns]).det())))
    return len(rows), nonzero_factors_modulo(matrix, len(rows), modulus, math.inf, Monitor())


def small_null_vectors(matrix: Matrix) -> Objects:
    """A basis of the null space, one vector to a row, each with gcd 1."""
    echelon, q, pivots = _echelon(matrix.to_dense().objects())
    free = np.delete(np.arange(matrix.width), pivots)
    vectors = np.zeros((len(free), matrix.width), object)
    vectors[:, pivots], vectors[np.arange(len(free)), free] = -echelon[:, free].T, q
    for vector in vectors:
        vector //= math.gcd(*vector)
    return vectors


def small_solutions(matrix: Matrix, vectors: Objects) -> tuple[Objects, int] | None:
    """(W, q) with A·w = q·b for each row b of `vectors`, or None if there is no such W."""
    echelon, q, pivots = _echelon(np.hstack([matrix.to_dense().objects(), vectors.T]))
    if pivots and pivots[-1] >= matrix.width:
        return None
    numerators = np.zeros((len(vectors), matrix.width), object)
    numerators[:, pivots] = echelon[:, matrix.width :].T
    return numerators, q


def _echelon(array: Objects) -> tuple[Objects, int, list[int]]:
    """The nonzero rows of the reduced echelon form times q, that positive q, and their pivots."""
    form, q, rank = _in_flint(array).rref()
    entries = map(int, (form if q > 0 else -form).entries()[: rank * array.shape[1]])
    rows = np.array(list(entries), object).reshape(rank, array.shape[1])
    return rows, abs(int(q)) or 1, [int(row.nonzero()[0][0]) for row in rows]


def _in_flint(array: Objects) -> fmpz_mat:
    return fmpz_mat(*array.shape, array.ravel().tolist())


def _minor_bits(order: int, entry_bits: int) -> float:
    return order * (entry_bits + math.log2(order + 1) / 2)
