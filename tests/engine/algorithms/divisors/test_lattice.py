"""The lattice step finds the true denominators, whatever gaps chance shows on the way."""

import math
import random

import numpy as np
import pytest

from introdet_engine.algorithms.divisors.lattice import relations
from introdet_engine.algorithms.exact.null_vector import prove_singular
from introdet_engine.algorithms.exact.storjohann import storjohann_determinant
from introdet_engine.algorithms.lifting.lifter import random_weights
from introdet_engine.algorithms.monitor import Monitor
from tests.support.matrices import dense_matrix, flint_det, uniform


def odd(bits, rng):
    return rng.getrandbits(bits) | 1 << bits - 1 | 1


def relations_of(numerators, denominator, bits):
    return relations((np.array(numerators, object) << bits) // denominator, 1 << bits, Monitor())


@pytest.mark.parametrize(("size", "trials"), [(1000, 100), (30_000, 3), (120_000, 1)])
def test_one_fraction_gives_its_denominator(size, trials):
    rng = random.Random(size)
    for _ in range(trials):
        denominator, numerator = odd(size, rng), rng.getrandbits(size)
        found = relations_of([[numerator]], denominator, 2 * size + 48)
        assert abs(found[0, 0]) == denominator // math.gcd(numerator, denominator)


@pytest.mark.parametrize("quotient_bits", [11, 20, 28])
def test_a_large_partial_quotient_is_passed(quotient_bits):
    rng = random.Random(quotient_bits)
    quotients = [rng.randint(1, 9) for _ in range(400)]
    quotients[100] = quotients[250] = 2**quotient_bits
    numerator, denominator = 0, 1
    for quotient in quotients:
        numerator, denominator = denominator, quotient * denominator + numerator
    found = relations_of([[numerator]], denominator, 2 * denominator.bit_length() + 48)
    assert abs(found[0, 0]) == denominator


@pytest.mark.parametrize(("k", "m"), [(1, 2), (2, 1), (2, 2), (1, 15), (8, 16), (32, 32)])
def test_a_block_gives_a_basis_of_its_relations(k, m):
    rng, prime = random.Random(k + m), 2**4423 - 1
    left, right = (np.array(uniform(1, count, prime, rng), object) for count in (k, m))
    numerators = left.T @ right % prime
    found = relations_of(numerators, prime, 4423 // k + 4423 // m + 48)
    assert abs(flint_det(found.tolist())) == prime
    assert not (found @ numerators % prime).any()


def test_multiples_of_one_fraction_give_the_factor_that_the_first_hides():
    denominator = 210 * (2**2203 - 1)
    numerator = pow(11, 5000, denominator)
    found = relations_of([[numerator * u for u in (30, 7, 45, 11)]], denominator, 4600)
    assert abs(found[0, 0]) == denominator


@pytest.mark.parametrize("n", [1, 2, 5, 12])
def test_the_weights_of_a_short_vector_hide_nothing(n):
    weights = random_weights(12, n, np.random.default_rng(n))
    assert flint_det(weights[:n].tolist()) == 1


def test_the_fallback_ends_on_one_wide_entry(monkeypatch):
    monkeypatch.delattr(f"{storjohann_determinant.__module__}.bareiss_determinant")
    monkeypatch.setattr(f"{storjohann_determinant.__module__}._BREAK_EVEN_BITS_PER_ROW", 10**6)
    entry = -odd(60_000, random.Random(0))
    assert storjohann_determinant(dense_matrix([[entry]]), 0, Monitor()) == entry


@pytest.mark.parametrize(("size", "seed"), [*((1000, seed) for seed in range(8)), (20_000, 0)])
def test_a_wide_null_vector_is_found(size, seed):
    rng = random.Random(seed)
    a, b, c, d = (odd(size, rng) for _ in range(4))
    matrix = dense_matrix([[a * c, a * d], [b * c, b * d]])
    assert prove_singular(matrix, 4 * size + 1, seed, Monitor())
