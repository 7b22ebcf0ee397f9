"""The Smith form modulo a number, against planted forms."""

import math
import random

import pytest

from introdet_engine.algorithms.divisors.smith_modulo import layers_modulo, rows_of
from introdet_engine.algorithms.exact.invariant_factors import factors_of_layers
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import TooLarge
from tests.support.matrices import dense_matrix, diagonal, planted, seeded
from tests.support.questions import chain, flint_factors

P, Q = 2**61 - 1, 2**521 - 1


def modulo(rows, modulus, primes=(), memory=math.inf):
    layers = layers_modulo(rows_of(dense_matrix(rows)), modulus, primes, memory, Monitor())
    found = factors_of_layers(layers)
    return [1] * (len(rows) - len(found)) + list(reversed(found))


@pytest.mark.parametrize("seed", range(30))
def test_any_modulus(seed):
    rng = random.Random(seed)
    parts = [1, 1, 1, 2, 3, 4, 5, 2**30, P, Q]
    values = [rng.choice(parts) * rng.choice(parts) for _ in range(rng.randint(1, 12))]
    modulus = math.prod(rng.choices(parts, k=6))
    expected = [math.gcd(factor, modulus) for factor in chain(values)]
    assert modulo(planted(values, rng), modulus) == modulo(diagonal(values), modulus) == expected


@pytest.mark.parametrize("seed", range(8))
def test_a_sparse_matrix_that_fills_in_is_finished_densely(seed, monkeypatch):
    monkeypatch.setenv("INTRODET_SHRINK", "6")
    rows, modulus = seeded(["laplacian", "sparse"][seed % 2], 26, seed), 2**9 * 3**4 * 5 * 7**30
    expected = [math.gcd(factor, modulus) for factor in flint_factors(rows)]
    assert modulo(rows, modulus, (2, 3, 5, 7)) == expected


def test_fill_is_held_to_the_memory():
    with pytest.raises(TooLarge):
        modulo(seeded("laplacian", 60, 0), P, memory=20_000)
