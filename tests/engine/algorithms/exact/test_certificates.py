"""Unimodularity, null vectors, the worst-case algorithm and deflation."""

import math
import random
from itertools import chain, islice

import numpy as np
import pytest

from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.exact.deflation import deflate
from introdet_engine.algorithms.exact.fraction_free import bareiss_determinant
from introdet_engine.algorithms.exact.null_vector import has_null_vector, is_null_vector
from introdet_engine.algorithms.exact.storjohann import storjohann_determinant
from introdet_engine.algorithms.exact.unimodular import is_unimodular
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.monitor import Monitor
from tests.support.matrices import (
    KINDS,
    dense_matrix,
    diagonal,
    flint_det,
    planted,
    seeded,
    transposed,
    uniform,
)

PRIME, OTHER_PRIME = islice(lifting_primes(np.random.default_rng(0)), 2)


def bound_bits(matrix):
    return min(lines.bound_bits for lines in measure_lines(matrix))


def certified(rows):
    matrix = dense_matrix(rows)
    return is_unimodular(DenseSystem(matrix, Monitor()), PRIME, bound_bits(matrix), Monitor())


def proved_singular(rows, prime=PRIME):
    matrix, rng = dense_matrix(rows), np.random.default_rng(0)
    return has_null_vector(matrix, prime, bound_bits(matrix), rng, Monitor())


@pytest.mark.parametrize("n", [1, 2, 25])
@pytest.mark.parametrize("value", [1, -1])
def test_the_certificate_accepts_a_unit(value, n):
    assert certified(planted([value] + [1] * (n - 1), random.Random(n)))


@pytest.mark.parametrize("entry", [2, 2**20, 2**62, 2**90])
def test_the_certificate_accepts_an_inverse_as_large_as_its_bound(entry):
    assert certified([[(i == j) + entry * (j == i + 1) for j in range(12)] for i in range(12)])


@pytest.mark.parametrize("n", [1, 2, 25])
@pytest.mark.parametrize(
    "value", [2, -2, 0, PRIME, PRIME + 1, PRIME - 1, PRIME**2 + 1, 1 - PRIME**3, PRIME**15 + 1]
)
def test_the_certificate_rejects_what_only_looks_like_a_unit(value, n):
    assert not certified(planted([value] + [1] * (n - 1), random.Random(n)))


@pytest.mark.parametrize("size", [8, 2**100])
@pytest.mark.parametrize("rank", [0, 1, 7, 14])
def test_a_null_vector_is_found_at_any_rank_on_either_side(rank, size):
    rng = random.Random(rank)
    rows = uniform(rank, 15, size, rng)
    rows += [[sum(row[j] for row in rows[:k]) for j in range(15)] for k in range(1, 16 - rank)]
    assert proved_singular(rows) and proved_singular(transposed(rows))


@pytest.mark.parametrize("count", [0, 1, 5, 10])
def test_a_matrix_that_is_singular_only_modulo_the_prime_has_no_null_vector(count):
    assert not proved_singular(planted([PRIME**3] * count + [1] * (10 - count), random.Random(0)))


def test_a_prime_that_hides_the_rank_gives_way_to_the_next():
    rows = planted([1] * 6 + [PRIME] * 3 + [0], random.Random(0))
    assert not proved_singular(rows)
    assert proved_singular(rows, OTHER_PRIME)


def test_only_an_exact_nonzero_vector_is_a_null_vector():
    matrix, large = dense_matrix([[1, -1], [2**70, -(2**70)]]), 2**200

    def accepted(*vector):
        return is_null_vector(matrix, np.array(vector, object), Monitor())

    assert accepted(large, large)
    assert not accepted(large, large + 1) and not accepted(0, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_the_fallback_hands_over_only_divisors(kind):
    class Keeping(Monitor):
        def keep(self, partial):
            assert partial > 0 and expected % partial == 0

    rows = seeded(kind, 10, 4)
    expected = flint_det(rows)
    assert storjohann_determinant(dense_matrix(rows), 0, Keeping()) == expected


@pytest.mark.parametrize(
    "values",
    [[PRIME], [PRIME * OTHER_PRIME] * 8, [PRIME + 1], [PRIME - 1], [-PRIME - 1], [PRIME, PRIME, 0]],
)
def test_the_fallback_outlasts_unlucky_primes(monkeypatch, values):
    monkeypatch.setattr(
        f"{storjohann_determinant.__module__}.lifting_primes",
        lambda rng: chain([PRIME, OTHER_PRIME], lifting_primes(rng)),
    )
    rows = planted(values + [1] * (8 - len(values)), random.Random(0))
    assert storjohann_determinant(dense_matrix(rows), 0, Monitor()) == math.prod(values)


@pytest.mark.parametrize("flip", [list, transposed])
@pytest.mark.parametrize("lines", [[0], [11], [2, 3, 9]])
def test_deflation_keeps_the_determinant(lines, flip):
    rng = random.Random(len(lines))
    rows = uniform(12, 12, 8, rng)
    for line in lines:
        rows[line] = uniform(1, 12, 2**500, rng)[0]
    numerator, denominator, narrow = deflate(dense_matrix(flip(rows)), Monitor())
    assert not narrow.entries.wide
    assert flint_det(narrow.objects().tolist()) * numerator == flint_det(rows) * denominator


def test_deflation_declines_if_the_narrow_lines_are_dependent():
    assert deflate(dense_matrix(diagonal([2**100, 1, 0])), Monitor()) is None


@pytest.mark.parametrize("kind", KINDS)
def test_fraction_free_elimination_agrees_with_flint(kind):
    for n in (1, 2, 7):
        rows = seeded(kind, n, 0)
        assert bareiss_determinant(dense_matrix(rows), Monitor()) == flint_det(rows)
