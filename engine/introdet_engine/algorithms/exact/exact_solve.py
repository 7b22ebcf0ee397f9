"""Solutions and products in integers of any size. A denominator q is guessed, then proved.

An expansion has A·X = M·B − R, or A·X = B − M·R if it is p-adic. Write q·X = M·w + e with e small.
In the first case M·(A·w − q·B) = −A·e − q·R, and in the second A·e − q·B is a multiple of M. So if
‖A‖∞·|e| + q·|S| < M, for S = R or S = B, then A·w = q·B in the first and A·e = q·B in the second.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.digits import (
    from_digits,
    largest_value,
    nearest_division,
    to_limbs,
)
from introdet_engine.algorithms.divisors.block_solve import expected_precision, precisions
from introdet_engine.algorithms.divisors.lattice import relations
from introdet_engine.algorithms.lifting.lifter import Lifter, padic_lifter, random_weights
from introdet_engine.algorithms.lifting.steps import LIMB, PadicSteps, row_norm
from introdet_engine.algorithms.methods import System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.stages import Stages
from introdet_engine.arrays import EXACT, Floats, Objects

WEIGHT_ROWS = 7  # with one entry, they show q at 9/8 of its own bits, in a lattice that is quick
_FLOATS_AT_A_TIME, _ENTRIES_AT_A_TIME = 2**20, 2**15
_NUMERATORS_SHARE = 1 / 2  # of the time of lifting one vector modulo a prime
_SPARE_BITS = 8  # for a float solver's error, which is a few units in the last digit


def candidate_solutions(
    system: System,
    steps: PadicSteps,
    vector: Objects,
    bound_bits: float,
    rng: np.random.Generator,
    stages: Stages,
    monitor: Monitor,
) -> Iterator[tuple[Objects, int] | None]:
    """Yield (w, q) with A·w = q·vector, at rising precisions; None where there is none yet.

    The costs that it gives to `stages` are in bits of lifting.
    """
    weights = random_weights(WEIGHT_ROWS, system.n, rng)
    block = as_block(system, vector[None], monitor)
    lifter = padic_lifter(system, steps, block, weights, monitor)
    for bits in precisions(lifter, bound_bits):
        expected = max(bits, expected_precision(lifter, bound_bits))
        later = expected - bits + _NUMERATORS_SHARE * expected
        stages.begin(lifter.lacks(bits), later)
        lifter.lift_to(bits)
        stages.begin(0, later)
        found = proved_solutions(lifter, stages, _NUMERATORS_SHARE * bits, monitor)
        yield found and (found[0][0], found[1])


def as_block(system: System, vectors: Objects, monitor: Monitor) -> Floats:
    """k×n integers as k×limbs×n floats, with no fewer limbs than the matrix."""
    runs, stride = [], max(1, _ENTRIES_AT_A_TIME // system.n)
    for first in range(0, len(vectors), stride):
        runs.append((first, to_limbs(vectors[first : first + stride]).swapaxes(0, 1)))
        monitor.step()
    count = max(len(system.limb_norms), *(limbs.shape[1] for _, limbs in runs))
    block = np.zeros((len(vectors), count, system.n))
    for first, limbs in runs:
        block[first : first + stride, : limbs.shape[1]] = limbs
    return block


def proved_solutions(
    lifter: Lifter, stages: Stages, cost: float, monitor: Monitor
) -> tuple[Objects, int] | None:
    """(W, q) with A·w = q·b for each vector b that is being lifted; None if bits are lacking.

    `cost` is that of all the numerators. No stage begins until one of them has come out whole.
    """
    expansion, norm = lifter.expansion, row_norm(lifter.system)
    modulus, q = fmpz(expansion.base) ** expansion.count, fmpz(1)
    solved: list[tuple[Objects, fmpz]] = []
    for index, projections in enumerate(expansion.projected()[:, : lifter.system.n - 1]):
        later = cost * (1 - (index + 1) / expansion.width)
        begin = cache(partial(stages.begin, cost / expansion.width, later))
        # Most vectors share the denominator of those before them.
        while isinstance(numerators := _numerators(lifter, index, q, begin, monitor), int):
            # The entry that failed shows any factor that the weights hide.
            digits = expansion.leading_digits(index)[::-1, numerators, None]
            tops = [*from_digits(digits, expansion.base), *projections]
            if (factor := _missing_factor(tops, modulus, q, monitor)) <= 1:
                return None
            q *= factor
            lifter.lift_to(q.bit_length() + math.log2(norm) + _SPARE_BITS)
        solved.append((numerators, q))
    for numerators, own in solved:
        if own != q:
            numerators *= int(q // own)
            monitor.step()
    return np.array([numerators for numerators, _ in solved]), int(q)


def _missing_factor(tops: Sequence[int], modulus: fmpz, q: fmpz, monitor: Monitor) -> int:
    """A guess at what q lacks to clear the fractions tops/modulus; 0 if bits are lacking."""
    divided = nearest_division(modulus)
    parts = [divided(q * top)[1] for top in tops]
    # Fractions close to 0 would pass for 0 itself. The power of 2 that lifts them cancels later.
    largest = max(abs(part) for part in parts)
    zeros = max(0, modulus.bit_length() - largest.bit_length() - _SPARE_BITS)
    if (spoiled := q.bit_length() + zeros - 1) + _SPARE_BITS >= modulus.bit_length():
        return 0
    known = np.array([[int(part << zeros >> spoiled) for part in parts]], object)
    guess = relations(known, int(modulus >> spoiled), monitor)
    return 0 if guess is None else int(abs(guess[0, 0])) << zeros


def _numerators(
    lifter: Lifter, index: int, q: fmpz, begin: Callable[[], None], monitor: Monitor
) -> Objects | int:
    """q times one solution, if the bound above proves that whole; else an index where it fails.

    It calls `begin` before it reports a fraction.
    """
    expansion, n = lifter.expansion, lifter.system.n
    modulus = fmpz(expansion.base) ** expansion.count
    small = (expansion.start if expansion.padic else expansion.residual)[index, None]
    most = (modulus - 1 - q * largest_value(small)) // row_norm(lifter.system)
    digits, divided = expansion.leading_digits(index)[::-1], nearest_division(modulus)
    numerators, first, stride = np.empty(n, object), 0, 1
    while first < n:
        some = from_digits(digits[:, first : first + stride], expansion.base)
        for i, x in enumerate(some, first):
            w, e = divided(q * x)
            if abs(e) > most:
                return i
            numerators[i] = int(e if expansion.padic else w)
        begin()
        monitor.step(min(1.0, (first + stride) / n), "numerators")
        first, stride = first + stride, max(1, _FLOATS_AT_A_TIME // 16 // len(digits))
    return numerators


def limb_products(system: System, block: Floats) -> Floats:
    """The k×limbs×n products Aⱼ·x, for a block that is not packed."""
    return system.sides.unpack(system.multiply(system.solutions.pack(block)), len(block))


def exact_product(system: System, vectors: Objects, monitor: Monitor) -> Objects:
    """A times each row of `vectors`, limb by limb."""
    count = len(system.limb_norms)
    if sum(system.limb_norms) * LIMB > EXACT:
        raise ValueError("the rows are too long for exact products")
    products = np.empty(vectors.shape, object)
    longest = max(int(entry).bit_length() for entry in vectors.flat) // 16 + 1
    at_a_time = max(1, _FLOATS_AT_A_TIME // (count * system.n))
    stride = max(1, at_a_time // longest)
    for first in range(0, len(vectors), stride):
        limbs = to_limbs(vectors[first : first + stride])
        sums = np.zeros((len(limbs) + count - 1, *limbs.shape[1:]))
        for low in range(0, len(limbs), at_a_time):
            some = limbs[low : low + at_a_time]
            parts = limb_products(system, some.reshape(-1, system.n))
            for j in range(count):
                sums[low + j : low + j + len(some)] += parts[:, j].reshape(some.shape)
        for start in range(0, system.n, 128):
            part = sums[:, :, start : start + 128]
            products[first : first + stride, start : start + 128] = from_digits(part, LIMB)
            monitor.step(first / len(vectors))
    return products
