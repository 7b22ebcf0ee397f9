"""The nonzero invariant factors of A = [[M, B], [C, E]], whose rank is the order of M.

With X = M⁻¹·B and Y = C·M⁻¹, A = [I; Y]·M·[I, X]. So each minor of that order is det M times a
minor of [I; Y] and one of [I, X]. The factors multiply to the gcd of those minors, which therefore
divides det M/(p·q), for a common denominator p of any entries of Y, and q of any of X.

Elimination modulo the primes of that multiple finds the factors. Where a prime divides no
denominator in all of X and Y, it need not: there A has the factors of M.

As for a square, a list of factors has the largest first, and no ones.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from flint import fmpz

from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.divisors.local_smith import Layer, local_layers, prime_groups
from introdet_engine.algorithms.divisors.smith_modulo import layers_modulo, part_with, rows_of
from introdet_engine.algorithms.exact.invariant_factors import (
    Factors,
    Modulus,
    factors_of_layers,
    missing_moduli,
)
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.rectangular.minors import (
    RankFacts,
    check_room,
    dense_residues,
    most_memory,
)
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.kernels.residues import reduce
from introdet_engine.matrix.matrices import DenseMatrix, Matrix

_ENTRY_BYTES = 500  # in the dictionaries of `layers_modulo`


def split_determinant(
    determinant: int, denominator: int, is_whole: bool, monitor: Monitor
) -> tuple[int, int, bool]:
    """Split the multiple of the factors by primes: those at which A has M's, and the others.

    `denominator` is p·q, and `is_whole` says whether it covers all of X and Y. The last result
    says whether all those other primes suit the dense kernel.
    """
    multiple, contradiction = divmod(abs(fmpz(determinant)), denominator)
    if contradiction:
        raise ArithmeticError("the denominators contradict the determinant")
    doubtful = part_with(multiple, denominator) if is_whole else multiple
    is_smooth = all(modulus.primes for modulus in missing_moduli((), doubtful, 0, 1, monitor))
    return int(multiple // doubtful), int(doubtful), is_smooth


def parts_within(shared: int, factors: Factors, monitor: Monitor) -> Factors:
    """The gcds of M's factors with the first part of the split, which are A's at its primes."""
    parts = (int(fmpz(factor).gcd(shared)) for factor in factors)
    return tuple(part for part in parts if part > 1)


def including(multiple: int, found: Factors, monitor: Monitor) -> int:
    """Add the primes that an earlier call `found` by elimination, and this one split off."""
    return int(fmpz(multiple).lcm(product(list(found))))


def open_moduli(
    multiple: int, found: Factors, settled: int, passes: int, size: int, monitor: Monitor
) -> list[Modulus]:
    """Where elimination may find more. At the primes of `settled`, all is `found` already."""
    exact = part_with(fmpz(product(list(found))), settled)
    lowered = multiple // part_with(fmpz(multiple), settled) * exact
    return missing_moduli(found, lowered, passes, size, monitor)


def settled_with(known: RankFacts, found: Factors, modulus: int) -> RankFacts:
    """Settle the primes of which the largest factor `found` holds less than its modulus does."""
    exact_at = modulus // fmpz(modulus).gcd(found[0] if found else 1)
    return replace(known, settled=int(exact_at.lcm(known.settled)))


def elimination_memory(matrix: Matrix, modulus: Modulus) -> int:
    """The most that `nonzero_factors_modulo` may come to use."""
    is_compiled = isinstance(matrix, DenseMatrix) and modulus.primes
    cell_bytes = 0 if is_compiled else _ENTRY_BYTES + modulus.value.bit_length() // 3
    return most_memory(matrix) + 4 * matrix.nbytes + cell_bytes * matrix.n * matrix.width


def nonzero_factors_modulo(
    matrix: Matrix, rank: int, modulus: Modulus, memory: float, monitor: Monitor
) -> Factors:
    """The gcds of the nonzero factors with the modulus."""
    zeros, layers = min(matrix.shape) - rank, list[Layer]()
    if isinstance(matrix, DenseMatrix) and modulus.primes:
        for group in prime_groups(modulus.primes, modulus.value):
            layers += _dense_layers(matrix, zeros, group, memory, monitor)
    else:
        check_room(_ENTRY_BYTES * matrix.entries.nonzero_count + 4 * matrix.nbytes, memory)
        rows = rows_of(matrix if matrix.n <= matrix.width else matrix.transposed())
        layers += layers_modulo(rows, modulus.value, modulus.primes, memory, monitor)
    return nonzero_factors(layers, zeros)


def nonzero_factors(layers: Iterable[Layer], zeros: int) -> Factors:
    """Multiply out the layers, without the last rows, whose factors are 0."""
    return factors_of_layers(Layer(count - zeros, f) for count, f in layers if count > zeros)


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
