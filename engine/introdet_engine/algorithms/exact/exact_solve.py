"""Solutions and products with integers of any size, for results that are then checked exactly."""

from collections.abc import Iterator

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.digits import from_digits, to_limbs
from introdet_engine.algorithms.divisors.block_solve import guess_denominators, precisions
from introdet_engine.algorithms.lifting.lifter import padic_lifter, random_weights
from introdet_engine.algorithms.lifting.steps import LIMB, PadicSteps
from introdet_engine.algorithms.methods import System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Objects

_WEIGHT_ROWS = 15
_FLOATS_AT_A_TIME = 2**20


def candidate_solutions(
    system: System,
    steps: PadicSteps,
    vector: Objects,
    bound_bits: float,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Iterator[tuple[Objects, int] | None]:
    """Guesses (w, q) at A·w = q·vector, at rising precisions; None where there is none yet."""
    limbs = to_limbs(vector)
    block = np.zeros((1, max(len(limbs), len(system.limb_norms)), system.n))
    block[0, : len(limbs)] = limbs
    weights = random_weights(_WEIGHT_ROWS, system.n, rng)
    lifter = padic_lifter(system, steps, block, weights, monitor)
    for bits in precisions(lifter, bound_bits):
        lifter.lift_to(bits)
        guess = guess_denominators(lifter.expansion, monitor)
        if guess is None or not (denominator := guess[0, 0]):
            yield None
            continue
        modulus = fmpz(steps.prime) ** lifter.expansion.count
        half, scale = modulus // 2, fmpz(denominator)
        digits = lifter.expansion.leading_digits()[::-1, 0]
        stride = max(1, _FLOATS_AT_A_TIME // 16 // len(digits))
        numerators = []
        for first in range(0, system.n, stride):
            solution = from_digits(digits[:, first : first + stride], steps.prime)
            numerators += [int((scale * x + half) % modulus - half) for x in solution]
            monitor.step()
        yield np.array(numerators, object), denominator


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
            parts = system.multiply(some.reshape(-1, system.n))
            for j in range(count):
                sums[low + j : low + j + len(some)] += parts[:, j].reshape(some.shape)
        for start in range(0, system.n, 128):
            part = sums[:, :, start : start + 128]
            products[first : first + stride, start : start + 128] = from_digits(part, LIMB)
            monitor.step()
    return products
