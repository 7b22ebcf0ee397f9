"""The nonzero invariant factors of A = [[M, B], [C, E]], whose rank is the order of M.

With X = M⁻¹·B and Y = C·M⁻¹, A = [I; Y]·M·[I, X]. So each minor of that order is det M times a
minor of [I; Y] and one of [I, X]. The factors multiply to the gcd of those minors, which therefore
divides det M/(p·q), for a common denominator p of any entries of Y, and q of any of X.

Elimination modulo the primes of that multiple finds the factors. Where a prime divides no
denominator in all of X and Y, it need not: there A has the factors of M.

As for a square, a list of factors has the largest first, and no ones.
"""

import math

from flint import fmpz

from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.divisors.local_smith import Layer, local_layers, prime_groups
from introdet_engine.algorithms.divisors.smith_modulo import layers_modulo, part_with, rows_of
from introdet_engine.algorithms.exact.invariant_factors import (
    Factors,
    Modulus,
    factors_of_layers,
)
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.rectangular.minors import dense_residues
from introdet_engine.errors import TooLarge
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.kernels.residues import reduce
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_ENTRY_BYTES = 500  # in the dictionaries of `layers_modulo`


def split_determinant(determinant: int, denominator: int, whole: bool) -> tuple[int, int]:
    """The part of det M at which A has M's factors, and a multiple of what else A's multiply to.

    `denominator` is p·q, and `whole` says whether it covers all of X and Y.
    """
    multiple, contradiction = divmod(abs(fmpz(determinant)), denominator)
    if contradiction:
        raise ArithmeticError("the denominators contradict the determinant")
    doubtful = part_with(multiple, denominator) if whole else multiple
    return int(multiple // doubtful), int(doubtful)


def nonzero_factors_modulo(
    matrix: Matrix, rank: int, modulus: Modulus, memory: float, monitor: Monitor
) -> Factors:
    """The gcds of the nonzero factors with the modulus."""
    zeros, layers = min(matrix.shape) - rank, list[Layer]()
    if isinstance(matrix, DenseMatrix) and modulus.primes:
        for group in prime_groups(modulus.primes, modulus.value):
            layers += _dense_layers(matrix, zeros, group, memory, monitor)
    else:
        if (needed := _ENTRY_BYTES * matrix.entries.nonzero_count + 4 * matrix.nbytes) > memory:
            raise TooLarge(needed)
        rows = rows_of(matrix if matrix.n <= matrix.width else matrix.transposed())
        layers += layers_modulo(rows, modulus.value, modulus.primes, memory, monitor)
    return factors_of_layers(Layer(count - zeros, f) for count, f in layers if count > zeros)


def tightened(multiple: int, found: Factors, modulus: int) -> int:
    """A multiple of the factors' product, lowered by what an elimination has `found`.

    If the largest holds less of a prime than the modulus does, they all hold their whole power.
    """
    exact_at = modulus // fmpz(modulus).gcd(found[0] if found else 1)
    exact = part_with(fmpz(product(list(found))), exact_at)
    return int(multiple // part_with(fmpz(multiple), exact_at) * exact)


def _dense_layers(
    matrix: DenseMatrix, zeros: int, powers: dict[int, int], memory: float, monitor: Monitor
) -> list[Layer]:
    modulus, layers = math.prod(powers.values()), []
    residues = dense_residues(matrix, modulus, 3, memory, monitor)
    rank, _, _, _ = eliminate(residues, modulus, min(powers), monitor.step)
    for prime, power in powers.items():
        rest = residues[rank:, rank:].copy()
        reduce(rest, power)
        for layer in local_layers(rest, prime, power, monitor):
            if layer.rows <= zeros:
                break
            layers.append(layer)
    return layers
