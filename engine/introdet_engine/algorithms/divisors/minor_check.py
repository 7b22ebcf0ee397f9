"""Proves a guess from the projections alone, where a bound H on |det A| is nearly attained.

Let Y = (U·A⁻¹B)ᵀ, which is k×m. Every minor of Y is an integer over det A. Take k + m independent
integer rows (q, z), and the matrix E of their errors q·Y − z. It has rank m, and by the formula of
Cauchy and Binet its m×m minors are integers over det A too. So each is 0, or at least 1/H in size.

Suppose that Hadamard's inequality puts every such minor with one of the first k rows below 1/H.
Those minors vanish, so the last m rows of E are independent, and by Cramer's rule the first k rows
are 0. That is, their q·Y = z exactly.

The reduced basis of the lattice gives the rows. If its relations have determinant K, this takes
about log₂(H/K) more bits of Y than the guess did, and none of the digits of the solutions. A
numeric expansion has A·X = M·B − R, so it gives each entry of M·Y to within ‖U‖∞·‖A⁻¹‖∞·|R|.
"""

import math

import numpy as np
from flint import fmpz, fmpz_mat, nmod_mat

from introdet_engine.algorithms.arithmetic.digits import largest_value, nearest_division
from introdet_engine.algorithms.divisors.divisor_check import BlockSolution, weights_norm
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Objects

_PRIME = 2**61 - 1  # rows that are independent modulo it are independent
_MARGIN_BITS, _MARGIN_BITS_PER_ROW = 96, 4  # for the error of M·Y, and a basis that is not square


def provable_bits(rows: Objects, bound_bits: float) -> float:
    """About the precision from which a right guess passes, given the k + m rows q of its basis."""
    width: int = rows.shape[1]
    sizes = [int(size).bit_length() for size in np.abs(rows[:width]).max(axis=1)]
    found, others = sum(sizes), len(rows) - width
    margin = _MARGIN_BITS + _MARGIN_BITS_PER_ROW * len(rows)
    return max(0, bound_bits - found) + max(sizes) + found / others + margin


def check_minors(
    expansion: Expansion, rows: Objects, bound_bits: float, inverse_norm: int, monitor: Monitor
) -> BlockSolution | None:
    """The solution that the first k of these rows q prove, with the other m; else None.

    It rests on `bound_bits` ≥ log₂|det A|, and on `inverse_norm` ≥ ‖A⁻¹‖∞.
    """
    width, others = expansion.projected_shape
    if expansion.padic or rows.shape != (width + others, width):
        return None
    modulus = fmpz(expansion.base) ** expansion.count
    divided, projected = nearest_division(modulus), fmpz_mat(expansion.projected().tolist())
    error = weights_norm(expansion) * inverse_norm * largest_value(expansion.residual)
    nearest, length_bits = [], []  # each row's z, and a bound on log₂ of the length of M·(q·Y − z)
    for done, q in enumerate(rows.tolist()):
        monitor.step(done / len(rows), "divisor check")
        parts = [divided(y) for y in (fmpz_mat([q]) * projected).entries()]
        nearest.append([int(z) for z, _ in parts])
        largest = max(abs(rest) for _, rest in parts) + error * sum(map(abs, q))
        length_bits.append(largest.bit_length() + math.ceil(math.log2(others) / 2))

    minor_bits = max(length_bits[:width]) + sum(sorted(length_bits, reverse=True)[: others - 1])
    if minor_bits - others * (modulus.bit_length() - 1) >= -bound_bits:
        return None
    numerators = np.array(nearest, object)
    if not nmod_mat((np.hstack([rows, numerators]) % _PRIME).tolist(), _PRIME).det():
        return None
    return BlockSolution(rows[:width], numerators[:width], expansion.weights, expansion.bits, False)
