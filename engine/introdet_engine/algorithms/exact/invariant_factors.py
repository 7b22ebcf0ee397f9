"""The invariant factors of a nonsingular matrix whose determinant ±D is proved.

Each method proves a divisor of every factor, and those combine by least common multiples. Once they
multiply to D, as the factors do, they are the factors. Until then D over their product tells which
primes are left. A list of factors here has the largest first, and no ones.
"""

import math
from collections import ChainMap
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import TypeAlias

import numpy as np
from flint import fmpz, fmpz_mat

from introdet_engine.algorithms.arithmetic.product_tree import product
from introdet_engine.algorithms.divisors.divisor_check import BlockSolution
from introdet_engine.algorithms.divisors.local_smith import (
    LARGEST_LOCAL_MODULUS,
    Layer,
    local_forms,
    prime_groups,
)
from introdet_engine.algorithms.divisors.smith_modulo import layers_modulo, part_with, rows_of
from introdet_engine.algorithms.divisors.sparse_local_smith import sparse_local_form
from introdet_engine.algorithms.methods import Remaindering
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import Elimination
from introdet_engine.matrix.matrices import Matrix

Factors: TypeAlias = tuple[int, ...]

_TRIAL_DIVISION_LIMIT = 2**15


@dataclass(frozen=True)
class Modulus:
    value: int
    primes: tuple[int, ...] = ()  # all of its primes, if their powers suit the dense kernel


def factors_of_solution(solution: BlockSolution, monitor: Monitor) -> Factors:
    """The invariant factors of the group that U·A⁻¹B generates modulo the integers.

    That is a quotient of a subgroup of Zⁿ/AZⁿ, so they divide A's, in order from the largest.
    """
    denominators, numerators = solution.denominators, fmpz_mat(solution.numerators.tolist())
    exponent = abs(fmpz(denominators[0, 0]))
    if (denominators != np.eye(len(denominators), dtype=object) * denominators[0, 0]).any():
        try:
            numerators, exponent = fmpz_mat(denominators.tolist()).solve(numerators).numer_denom()
        except ZeroDivisionError:
            return ()
    if not exponent:
        return ()
    rows = [dict(enumerate(row)) for row in numerators.tolist()]
    shared = factors_of_layers(layers_modulo(rows, exponent, (), math.inf, monitor))
    orders = [int(exponent // part) for part in (*shared, *[1] * (len(rows) - len(shared)))]
    return tuple(order for order in reversed(orders) if order > 1)


def factors_modulo(
    matrix: Matrix,
    modulus: Modulus,
    method: Remaindering | None,
    determinant: int,
    memory: int,
    monitor: Monitor,
) -> Factors:
    """Their gcds with the modulus; but the largest is whole where the others stay below that.

    `method` is the elimination whose compiled local forms may take the small primes.
    """
    layers: list[Layer] = []
    left = modulus.value
    for group in prime_groups(modulus.primes, modulus.value) if method else ():
        if not isinstance(method, Elimination):
            layers += local_forms(matrix, group, monitor)
            left //= math.prod(group.values())
            continue
        for prime, power in group.items():
            if (found := sparse_local_form(matrix, method, prime, power, monitor)) is not None:
                layers += found
                left //= power
    if left > 1:
        layers += layers_modulo(rows_of(matrix), left, modulus.primes, memory, monitor)
    largest, *others = factors_of_layers(layers) or [1]
    exact_at = modulus.value // fmpz(modulus.value).gcd(others[0] if others else 1)
    rest = part_with(abs(fmpz(determinant)) // product(others), exact_at)
    return (int(rest.lcm(largest)), *others)


def merged(these: Factors, those: Factors) -> Factors:
    pairs = zip_longest(these, those, fillvalue=1)
    return tuple(a * b if 1 in (a, b) else int(fmpz(a).lcm(b)) for a, b in pairs if a > 1 or b > 1)


def missing_moduli(
    factors: Factors, determinant: int, passes: int, size: int, monitor: Monitor
) -> list[Modulus]:
    """The moduli at which elimination would find more; none once the factors are whole.

    A modulus holds `size` groups of small primes. The first pass of elimination takes them to their
    powers in the largest factor so far, and the second as far as the dense kernel can. Each later
    one squares the moduli, up to one that is surely enough.
    """
    missing, contradiction = divmod(abs(fmpz(determinant)), product(list(factors)))
    if contradiction:
        raise ArithmeticError("the invariant factors contradict the determinant")
    monitor.step()
    largest = fmpz(factors[0] if factors else 1)
    enough = missing * part_with(largest, missing)  # no factor holds more of these primes
    primes = [int(p) for p, _ in missing.gcd(fmpz.primorial_ui(_TRIAL_DIVISION_LIMIT)).factor()]
    rough = missing // part_with(missing, product(primes))
    if 1 < rough <= LARGEST_LOCAL_MODULUS:
        primes, rough = [*primes, int(rough)], fmpz(1)

    def modulus(first: int, primes: Iterable[int] = ()) -> Modulus:
        raised = pow(fmpz(first), 1 << max(0, passes - 1), enough).gcd(enough)
        return Modulus(int(raised), tuple(primes) if passes <= 1 else ())

    groups = prime_groups(primes, int(largest) if factors and not passes else 0)
    chunks = [ChainMap(*groups[first : first + size]) for first in range(0, len(groups), size)]
    moduli = [modulus(math.prod(powers.values()), sorted(powers)) for powers in chunks]
    if rough > 1:
        # A prime that repeats is many times in `rough`, but seldom twice in the largest factor.
        moduli.insert(0, modulus(rough.gcd(largest) * (rough // part_with(rough, largest))))
    return moduli


def factors_of_layers(layers: Iterable[Layer]) -> Factors:
    ascending: list[int] = []
    value = 1
    for (rows, factor), (fewer, _) in pairwise([*sorted(layers, reverse=True), Layer(0, 1)]):
        value *= factor
        ascending += [value] * (rows - fewer)
    return tuple(reversed(ascending))
