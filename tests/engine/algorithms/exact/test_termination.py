"""Whatever draws primes or retries ends, even if every draw is unlucky."""

import math
import random
from itertools import cycle, islice

import numpy as np
import pytest
from flint import fmpz

from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.exact import deflation, null_vector, storjohann
from introdet_engine.algorithms.monitor import Monitor
from tests.support.matrices import dense_matrix, diagonal, planted, scrambled

POOL = list(islice(lifting_primes(np.random.default_rng(1)), 3))
PRODUCT = math.prod(POOL)


@pytest.fixture
def small_pool(monkeypatch):
    for module in (deflation, null_vector, storjohann):
        monkeypatch.setattr(module, "lifting_primes", lambda rng: cycle(POOL))


@pytest.mark.parametrize("others", [[], [-3], [0]])
def test_the_fallback_ends_if_every_lifting_prime_divides_an_entry(report_of, others):
    values = [int(fmpz.primorial_ui(2**23) // fmpz.primorial_ui(3 * 2**21)), *others]
    report = report_of(scrambled(diagonal(values), random.Random(2)), strategy="storjohann")
    assert report.proved and fmpz(report.value) == math.prod(map(fmpz, values))


@pytest.mark.parametrize("values", [[PRODUCT], [-(PRODUCT**2), 6], [PRODUCT, 0], [*POOL, 0]])
def test_the_fallback_ends_if_every_round_has_an_unlucky_prime(small_pool, values):
    matrix = dense_matrix(planted([*values, 1], random.Random(0)))
    assert storjohann.storjohann_determinant(matrix, 0, Monitor()) == math.prod(values)


def test_the_fallback_keeps_its_divisor_when_the_projections_stop_finding_any(monkeypatch):
    projections = iter([storjohann.divide_out])
    monkeypatch.setattr(
        storjohann,
        "divide_out",
        lambda rest, *more: next(projections, lambda *_: (rest, 1))(rest, *more),
    )
    matrix = dense_matrix(planted([2**40 + 1] * 6 + [-1], random.Random(0)))
    assert storjohann.storjohann_determinant(matrix, 0, Monitor()) == -((2**40 + 1) ** 6)


def test_a_kernel_search_gives_up_if_its_prime_hides_the_rank(small_pool):
    matrix = dense_matrix(planted([PRODUCT] * 3 + [1, 0], random.Random(0)))
    assert not null_vector.prove_singular(matrix, 400, 0, Monitor())


def test_deflation_declines_if_its_prime_is_unlucky(small_pool):
    assert deflation.deflate(dense_matrix(diagonal([2**100, 1, POOL[0]])), Monitor()) is None
