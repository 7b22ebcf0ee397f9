"""Ranks, Smith forms, null spaces and solutions of small matrices, in the caller's process.

FLINT's exact echelon form does most of the work. It keeps the GIL, and may run on the caller's
loop, so nothing here wakes BLAS.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from flint import fmpz_mat

from introdet_engine.algorithms.divisors.smith_modulo import layers_modulo, update_seconds
from introdet_engine.algorithms.exact.invariant_factors import Factors
from introdet_engine.algorithms.exact.rational_solution import flint_solutions, widest
from introdet_engine.algorithms.methods import Cost, Quick
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.rectangular.smith import nonzero_factors
from introdet_engine.arrays import Objects
from introdet_engine.errors import NO_SOLUTION, NoSolution
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.rates import PYTHON_STEP, WORD_PRODUCT, big_product

Answer = TypeVar("Answer")

_UPDATE_WORDS = 15  # for one entry in a step of fraction-free elimination
_CELL_STEPS = 3
_INVERSE_UPDATES = 30  # a pivot's inverse and gcd take as long as so many
_QUADRATIC_BITS = 500  # from here on, the width of the entries counts twice in a solve
_MOST_SIDE_ENTRIES = 2**15  # more take too long, even to be measured


def quick_rank(matrix: Matrix) -> Quick[int]:
    return _quick(_echelon_seconds(*matrix.shape, matrix), lambda _: _in_flint(matrix).rank())


def quick_smith_form(matrix: Matrix) -> Quick[tuple[int, Factors]]:
    """Find the rank and the nonzero factors, by elimination modulo a largest minor."""

    def smith_form(monitor: Monitor) -> tuple[int, Factors]:
        whole = _in_flint(matrix)
        whole = whole if matrix.n <= matrix.width else whole.transpose()
        rank, rows = whole.nrows(), whole.tolist()
        if not (minor := whole.is_square() and whole.det()):
            down, across = _echelon(whole.transpose())[2], _echelon(whole)[2]
            rank = len(down)
            minor = fmpz_mat(rank, rank, [rows[i][j] for i in down for j in across]).det()
        sparse = [{j: int(entry) for j, entry in enumerate(row) if entry} for row in rows]
        layers = layers_modulo(sparse, abs(minor), (), math.inf, monitor)
        return rank, nonzero_factors(layers, len(rows) - rank)

    order, length = sorted(matrix.shape)
    updates = order * max(order * (length / 2 - order / 6), _INVERSE_UPDATES)
    seconds = updates * update_seconds(_minor_bits(order, matrix.entries.bits))
    return _quick(seconds + _echelon_seconds(length, order, matrix), smith_form)


def quick_null_vectors(matrix: Matrix) -> Quick[Objects]:
    """Find a basis of the null space, one vector to a row, each with gcd 1."""

    def null_vectors(_: Monitor) -> Objects:
        rows, q, pivots = _echelon(_in_flint(matrix))
        free = sorted(set(range(matrix.width)).difference(pivots))
        vectors = np.zeros((len(free), matrix.width), object)
        for vector, j in zip(vectors, free, strict=True):
            entries = [q, *(-row[j] for row in rows)]
            common = math.gcd(*entries)
            vector[[j, *pivots]] = [entry // common for entry in entries]
        return vectors

    filling = PYTHON_STEP * matrix.width**2 / _CELL_STEPS
    return _quick(_echelon_seconds(*matrix.shape, matrix) + filling, null_vectors)


def quick_any_solutions(
    matrix: Matrix, vectors: Objects, denominator: int
) -> Quick[tuple[Objects, int]] | None:
    """Find some solution for each row of vectors/denominator, or raise NoSolution."""

    def solutions(_: Monitor) -> tuple[Objects, int]:
        array = np.hstack([matrix.to_dense().objects(), vectors.T])
        rows, q, pivots = _echelon(fmpz_mat(*array.shape, array.ravel().tolist()))
        if pivots and pivots[-1] >= matrix.width:
            raise NoSolution(NO_SOLUTION)
        numerators = np.zeros((len(vectors), matrix.width), object)
        for row, pivot in zip(rows, pivots, strict=True):
            numerators[:, pivot] = row[matrix.width :]
        common = math.gcd(q * denominator, *numerators.flat)
        return numerators // common, q * denominator // common

    if vectors.size > _MOST_SIDE_ENTRIES:
        return None
    side_bits = denominator.bit_length() + (widest(vectors) if vectors.size else 0)
    seconds = _echelon_seconds(matrix.n, matrix.width + len(vectors), matrix, side_bits)
    return _quick(seconds + PYTHON_STEP * matrix.width * len(vectors), solutions)


def quick_solutions(
    matrix: Matrix, vectors: Objects, denominator: int
) -> Quick[tuple[Objects, int]] | None:
    """Solve a square system in FLINT: about one product of words for each entry, vector and bit."""
    if not (n := matrix.n):
        return Quick(Cost(0, 0), lambda _: (np.empty((0, 0), object), 1))
    if not 0 < vectors.size <= _MOST_SIDE_ENTRIES:
        return None
    bits = matrix.entries.bits + math.log2(n) / 2 + widest(vectors) / n
    seconds = WORD_PRODUCT * n**3 * len(vectors) * bits * (1 + bits / _QUADRATIC_BITS)
    return _quick(seconds, lambda _: flint_solutions(matrix, vectors, denominator))


def _quick(seconds: float, function: Callable[[Monitor], Answer]) -> Quick[Answer]:
    return Quick(Cost(seconds, 0), function, frees_gil=False)


def _echelon(matrix: fmpz_mat) -> tuple[list[list[int]], int, list[int]]:
    """The nonzero rows of the reduced echelon form times q, that positive q, and their pivots."""
    form, q, rank = matrix.rref()
    rows = [list(map(int, row)) for row in (form if q > 0 else -form).tolist()[:rank]]
    return rows, abs(int(q)) or 1, [row.index(next(filter(None, row))) for row in rows]


def _in_flint(matrix: Matrix) -> fmpz_mat:
    entries = matrix.to_dense().entries
    return fmpz_mat(*matrix.shape, (entries.objects() if entries.wide else entries.small).tolist())


def _echelon_seconds(height: int, width: int, matrix: Matrix, more_bits: int = 0) -> float:
    order = min(height, width)
    product = big_product(_minor_bits(order, matrix.entries.bits) + more_bits)
    update = _UPDATE_WORDS * WORD_PRODUCT + product
    return height * width * order * update / 2 + _CELL_STEPS * PYTHON_STEP * height * (width + 1)


def _minor_bits(order: int, entry_bits: int) -> float:
    return order * (entry_bits + math.log2(order + 1) / 2)
