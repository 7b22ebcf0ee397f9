"""Hadamard's bound: |det| is at most the product of the lengths of the rows, or of the columns.

Bounds are base-2 logarithms. A float sum of n squares has a relative error below (n + 16)·2⁻⁵³,
and a logarithm loses a few units in its last place; `round_up` covers both many times over.
"""

import math
from dataclasses import dataclass

import numpy as np

from introdet_engine.algorithms.arithmetic.magnitudes import mantissas_and_exponents
from introdet_engine.arrays import Floats, Integers
from introdet_engine.matrix.matrices import DenseMatrix, Matrix


@dataclass(frozen=True)
class LineLengths:
    """The rows, or the columns: log₂ of their lengths (0 if empty) and their nonzero counts."""

    length_bits: Floats
    nonzeros: Floats

    @property
    def bound_bits(self) -> float:
        return round_up(math.fsum(self.length_bits.tolist()), len(self.length_bits))


def round_up(bits: float, n: int) -> float:
    """A sum of n float logarithms, raised past all their rounding errors."""
    return bits + 2.0**-20 + (abs(bits) + n * (n + 2**10)) * 2.0**-44


def measure_lines(matrix: Matrix) -> tuple[LineLengths, LineLengths]:
    """Measure the rows, and then the columns."""
    n = matrix.n
    if isinstance(matrix, DenseMatrix) and not matrix.entries.wide:
        rows, columns = matrix.small_sums
        return LineLengths(_length_bits(rows[0]), rows[1]), LineLengths(
            _length_bits(columns[0]), columns[1]
        )
    mantissas, exponents = mantissas_and_exponents(matrix.entries)

    def measure(line: Integers) -> LineLengths:
        scales = np.zeros(n, exponents.dtype)
        if matrix.entries.wide:
            np.maximum.at(scales, line, exponents)
        squares = np.bincount(line, np.ldexp(mantissas, exponents - scales[line]) ** 2, n)
        counts = np.bincount(line[mantissas != 0], minlength=n).astype(np.float64)
        return LineLengths(_length_bits(squares.astype(np.float64)) + scales, counts)

    if isinstance(matrix, DenseMatrix):
        return measure(np.repeat(np.arange(n), n)), measure(np.tile(np.arange(n), n))
    return measure(matrix.rows()), measure(matrix.columns)


def _length_bits(squares: Floats) -> Floats:
    bits: Floats = np.log2(np.where(squares > 0, squares, 1)) / 2
    return bits


def hadamard_bits(matrix: Matrix) -> float:
    """The smaller of the bounds on log₂|det| that the rows and the columns give."""
    return min(lines.bound_bits for lines in measure_lines(matrix))
