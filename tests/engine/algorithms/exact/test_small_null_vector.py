"""The first prime proves 0 if a line is a small combination of others, and only then."""

import math
import random

import numpy as np
import pytest

from introdet_engine.algorithms.arithmetic.congruence import determinant_modulo
from introdet_engine.algorithms.exact import small_null_vector
from introdet_engine.algorithms.exact.small_null_vector import first_residues, is_sent_to_zero
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import DenseElimination
from tests.support.matrices import (
    KINDS,
    dense_matrix,
    flint_det,
    seeded,
    times,
    transposed,
    uniform,
)
from tests.support.reports import assert_right

METHOD, PRIMES = DenseElimination(Cost(0, 0)), [8388593, 4194319, 67108859]


def first(rows, primes=PRIMES):
    return first_residues(dense_matrix(rows), METHOD, primes, Monitor())


def with_relation(n, size, largest, rng):
    """Integer rows of which one combination vanishes, though none need have a coefficient of ±1."""
    coefficients = [rng.randint(-largest, largest) for _ in range(n - 1)]
    rows, last = uniform(n - 1, n, size, rng), rng.randint(1, largest)
    rows = [[last * entry for entry in row] for row in rows] + times([coefficients], rows)
    rng.shuffle(rows)
    return rows


@pytest.mark.parametrize("flip", [list, transposed])
@pytest.mark.parametrize(("size", "largest"), [(8, 1), (8, 1000), (2**50, 30)])
def test_a_small_relation_is_found_on_either_side(size, largest, flip):
    for n in (2, 9, 60):
        rows = flip(with_relation(n, size, largest, random.Random(n)))
        assert all(first(rows, [prime]) is None for prime in PRIMES)


def test_a_large_relation_leaves_the_residues():
    assert first(with_relation(20, 8, 10**6, random.Random(0))) == (0, math.prod(PRIMES))


@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_the_usual_residues_unless_the_determinant_is_zero(kind):
    for n in (1, 3, 20):
        rows = seeded(kind, n, 0)
        usual = determinant_modulo(dense_matrix(rows), METHOD, PRIMES, Monitor())
        assert (found := first(rows)) == usual or (found is None and not flint_det(rows))


@pytest.mark.parametrize("flip", [list, transposed])
def test_a_relation_that_holds_only_modulo_the_prime_proves_nothing(flip):
    rows = with_relation(12, 8, 1, random.Random(1))
    rows = [[entry + PRIMES[0] * (i == j) for j, entry in enumerate(rows[i])] for i in range(12)]
    assert flint_det(rows) and first(flip(rows), PRIMES[:1]) == (0, PRIMES[0])


@pytest.mark.parametrize("count", range(1, 7))
def test_a_product_that_the_first_moduli_divide_is_not_taken_for_zero(count):
    moduli = small_null_vector._CHECK_MODULI
    assert math.lcm(*moduli) == math.prod(moduli)
    matrix, vector = dense_matrix([[math.prod(moduli[:count]), 0], [0, 1]]), np.array([1.0, 0])
    assert not is_sent_to_zero(matrix, vector, vector, Monitor())
    assert not is_sent_to_zero(matrix, 0 * vector, None, Monitor())


@pytest.mark.parametrize(
    ("strategy", "by"), [("auto", "kernel_vector"), ("cra", "early_termination")]
)
def test_only_auto_looks_for_one_unasked(report_of, strategy, by):
    report = report_of(with_relation(200, 8, 3, random.Random(0)), strategy=strategy)
    assert_right(report, 0, False)
    assert report.finished_by == by
