"""Divides out of a matrix the triangular factor that one projection reveals.

Solving A·X = B for a random block gives vectors v with A·v ≡ 0 modulo a denominator s. In echelon
form, with leading entries g dividing s, the v/s are columns of a triangular matrix E (the others
are those of I). Then A·E is an integer matrix and det A = det(A·E)·∏ s/g. The division by s is
checked entry by entry, so nothing before it has to be right.

No entry of E exceeds 1, so a round enlarges entries at most n-fold.
"""

import math

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.digits import (
    from_digits,
    nearest_division,
    to_fmpz,
    to_int,
)
from introdet_engine.algorithms.divisors.block_solve import expected_precision, precisions
from introdet_engine.algorithms.divisors.bonus import exponent_of
from introdet_engine.algorithms.divisors.lattice import relations
from introdet_engine.algorithms.exact.exact_solve import exact_product
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.lifting.lifter import (
    padic_lifter,
    random_block,
    random_weights,
)
from introdet_engine.algorithms.lifting.steps import padic_steps
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.stages import Stages
from introdet_engine.arrays import Objects
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix

_LATTICE_VECTORS, _LATTICE_ROWS = 4, 12
_GUARD_BITS = 20
_PROJECTING_SHARE = 3 / 4  # of the time of a round
_CLEARING_SHARE = 1 / 2  # of the time of lifting
_MACHINE_MODULUS = 2**31
_ENTRIES_AT_A_TIME = 2**19  # times their words


def divide_out(
    matrix: DenseMatrix,
    width: int,
    prime: int,
    bound_bits: float,
    rng: np.random.Generator,
    monitor: Monitor,
) -> tuple[DenseMatrix, int]:
    """A matrix A′ and d with det A = d·det A′, given a prime that does not divide det A."""
    stages = Stages(monitor)
    stages.begin(_PROJECTING_SHARE, 1 - _PROJECTING_SHARE)
    system = DenseSystem(matrix, monitor)
    vectors, denominator = _project(system, width, prime, bound_bits, rng, monitor)
    half = (1 - _PROJECTING_SHARE) / 2
    stages.begin(half, half)
    pivots, basis = _echelon(vectors, denominator, monitor)
    if not pivots:
        return matrix, 1
    stages.begin(half)
    columns = exact_product(system, basis, monitor)
    for column in columns:
        product, column[:] = column.copy(), column // denominator
        if (column * denominator != product).any():
            return matrix, 1
        monitor.step()
    factor = math.prod(fmpz(denominator // row[j]) for row, j in zip(basis, pivots, strict=True))
    return with_columns(matrix, pivots, columns), int(factor)


def with_columns(matrix: DenseMatrix, indices: list[int], columns: Objects) -> DenseMatrix:
    """The matrix with these columns replaced."""
    fresh = Entries.from_ints(columns.ravel().tolist())
    n = matrix.n
    small = matrix.small.astype(np.result_type(matrix.small, fresh.small))
    small[:, indices] = fresh.small.reshape(-1, n).T
    replaced, wide = set(indices), []
    for group in matrix.entries.wide:
        pairs = zip(group.positions.tolist(), group.values(), strict=True)
        wide += [(position, value) for position, value in pairs if position % n not in replaced]
    for group in fresh.wide:
        pairs = zip(group.positions.tolist(), group.values(), strict=True)
        wide += [(position % n * n + indices[position // n], value) for position, value in pairs]
    return DenseMatrix(n, Entries.from_parts(small, sorted(wide)))


def _project(
    system: DenseSystem,
    width: int,
    prime: int,
    bound_bits: float,
    rng: np.random.Generator,
    monitor: Monitor,
) -> tuple[Objects, int]:
    """Solutions times their common denominator s, modulo s; and s."""
    weights = random_weights(min(system.n, _LATTICE_ROWS), system.n, rng)
    block = random_block(system, width, rng)
    stages = Stages(monitor)  # in bits of lifting
    stages.begin(0, 1)
    lifter = padic_lifter(system, padic_steps(system, prime), block, weights, monitor)
    for bits in precisions(lifter, bound_bits):
        later = 2 * max(bits, expected_precision(lifter, bound_bits)) - bits
        stages.begin(lifter.lacks(bits), later)
        lifter.lift_to(bits)
        stages.begin(0, later)
        few = lifter.expansion.projected(_LATTICE_VECTORS)
        guess = relations(few, int(fmpz(prime) ** lifter.expansion.count), monitor)
        if guess is not None:
            denominator = exponent_of(guess)
            clearing = bits + denominator.bit_length() + 2 * _GUARD_BITS
            stages.begin(lifter.lacks(clearing), _CLEARING_SHARE * clearing)
            lifter.lift_to(clearing)
            stages.begin(_CLEARING_SHARE * clearing)
            if len(vectors := _cleared(lifter.expansion, denominator, monitor)):
                return vectors, denominator
    return np.zeros((0, system.n), object), 1


def _cleared(expansion: Expansion, denominator: int, monitor: Monitor) -> Objects:
    """Those solutions that the denominator seems to make integral, times it and modulo it."""
    places = math.ceil((denominator.bit_length() + _GUARD_BITS + 4) / math.log2(expansion.base))
    one, scale = fmpz(expansion.base) ** min(places, expansion.count), fmpz(denominator)
    divided, slack = nearest_division(one), one >> _GUARD_BITS
    vectors = []
    for index in range(expansion.width):
        digits, parts = expansion.leading_digits(index)[:places][::-1], []
        for first in range(0, digits.shape[1], stride := max(1, 2**16 // len(digits))):
            fractions = from_digits(digits[:, first : first + stride], expansion.base)
            parts += [divided(x * scale) for x in fractions]
            monitor.step(index / expansion.width)
        if all(abs(rest) <= slack for _, rest in parts):
            vectors.append([int(whole % scale) for whole, _ in parts])
    return np.array(vectors, object)


def _echelon(vectors: Objects, modulus: int, monitor: Monitor) -> tuple[list[int], Objects]:
    """Balanced combinations in echelon form, each led by a divisor of the modulus."""
    machine = modulus < _MACHINE_MODULUS
    vectors = vectors.astype(np.int64) if machine else to_fmpz(vectors)
    n = vectors.shape[1]
    s = np.array(modulus if machine else fmpz(modulus), vectors.dtype)

    def scalar(value: int) -> Objects:
        return np.array(value if machine else fmpz(value), vectors.dtype)

    def gcd(entry: int) -> int:
        return int(fmpz(int(entry)).gcd(modulus))

    pivots: list[int] = []
    basis = []
    for j in range(n):
        live = np.flatnonzero(vectors[:, j] != 0).tolist()
        if not live:
            continue
        lead, tail = live.pop(), vectors[:, j:]
        divisor = gcd(tail[lead, 0])
        for other in live:
            wanted = math.gcd(divisor, int(tail[other, 0]))
            while divisor != wanted:
                tail[lead] = (tail[lead] + tail[other]) % s
                divisor = gcd(tail[lead, 0])
        unit = pow(int(tail[lead, 0]) // divisor, -1, modulus // divisor)
        pivot = tail[lead] * scalar(unit) % s
        stride = max(1, _ENTRIES_AT_A_TIME // (n * (1 if machine else modulus.bit_length() // 8)))
        for first in range(0, len(live), stride):
            rows = live[first : first + stride]
            tail[rows] = (tail[rows] - tail[rows, :1] // scalar(divisor) * pivot) % s
            monitor.step(len(pivots) / max(len(pivots) + 1, len(vectors)), "triangular factor")
        tail[lead] = tail[lead] * scalar(modulus // divisor) % s
        row = np.zeros(n, object)
        row[j:] = (to_int(pivot.astype(object)) + modulus // 2) % modulus - modulus // 2
        row[j] = divisor
        pivots.append(j)
        basis.append(row)
    return pivots, np.array(basis, object)
