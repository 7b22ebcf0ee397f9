"""Determinants of wide entries, against FLINT's."""

import math
import random

import numpy as np
import pytest
import scipy.linalg
from flint import fmpz

from introdet_engine.algorithms.exact.evaluation import (
    Evaluation,
    Images,
    evaluated_determinant,
    group_images,
    recombine,
)
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels.wide.evaluation import determinant
from tests.support.matrices import dense_matrix, diagonal, flint_det, needs_evaluation, wide_rows

pytestmark = needs_evaluation

FIRST_PRIME = (2**24 - 45) * 2**24 + 1


def by_images(rows):
    """Never by minors, and in two runs that come out of order."""
    matrix = dense_matrix(rows)
    shape = Evaluation.of(matrix).shape
    runs = filter(None, [range(shape.groups // 2, shape.groups), range(shape.groups // 2)])
    images = [group_images(matrix, shape, run, Monitor()) for run in runs]
    return recombine(matrix, shape, images, Monitor())


def assert_right(rows, expected=None):
    expected = flint_det(rows) if expected is None else expected
    assert evaluated_determinant(dense_matrix(rows)) == by_images(rows) == expected
    assert determinant(rows) in (expected, None)


@pytest.mark.parametrize(
    ("n", "bits"),
    [(1, 70), (1, 9000), (2, 10**6), (3, 10**5), (4, 30_000), (5, 20_000), (9, 9000), (12, 1500)]
    + [(n, bits) for n in (2, 3, 4, 5, 6, 7, 8) for bits in (64, 95, 700, 3000)]
    + [(n, bits) for n in (2, 3) for bits in range(7100, 30_000, 1777)]
    + [(n, 100) for n in (23, 24, 25, 29, 48, 49, 83)],
)
def test_random_entries(n, bits):
    assert_right(wide_rows(n, bits))


def test_brief_lists_are_answered_and_others_passed_over():
    assert determinant(([2**64, True], (1, 2**64))) == 2**128 - 1
    for other in ([], [[2**64, 1], [1]], [[2**64, 1], [1, 1.0]], np.eye(2), wide_rows(60, 900)):
        assert determinant(other) is None


def test_entries_of_unlike_widths_with_zeros():
    rng = random.Random(1)
    for _ in range(80):
        n, widths = rng.randint(1, 9), rng.sample([0, 0, 1, 15, 16, 47, 63, 64, 200, 999, 6000], 3)
        rows = [
            [rng.getrandbits(rng.choice(widths)) * rng.choice([-1, 1]) for _ in range(n)]
            for _ in range(n)
        ]
        assert_right(rows)


@pytest.mark.parametrize("n", [2, 4, 8, 32])
def test_the_bounds_hold_where_they_are_reached(n):
    """Every limb is as large as can be, and the signs make Hadamard's bound exact."""
    signs = scipy.linalg.hadamard(n).tolist()
    for limbs in [*range(4, 20), *([63, 64, 500, 1024, 4096] if n < 8 else [])]:
        for limb in (2**15 - 1, -(2**15)):
            entry = limb * (2 ** (16 * limbs) // (2**16 - 1))
            assert_right([[s * entry for s in row] for row in signs], flint_det(signs) * entry**n)


@pytest.mark.parametrize("bits", [80, 12_000])
def test_pivots_that_vanish_for_all_primes_or_for_one(bits):
    n = 30 if bits < 100 else 6
    rows = wide_rows(n, bits)
    assert_right([[0] * (n - 1 - i) + row[n - 1 - i :] for i, row in enumerate(rows)])
    assert_right([*rows[:-1], rows[2]], 0)
    assert_right([[FIRST_PRIME, *rows[0][1:]], *rows[1:]])
    assert_right([[FIRST_PRIME * i, *row[1:]] for i, row in enumerate(rows)])


def test_the_first_prime_is_the_one_that_the_other_test_plants():
    matrix = dense_matrix([[FIRST_PRIME]])
    images = group_images(matrix, Evaluation.of(matrix).shape, range(1), Monitor())
    assert (images.residues.ravel() == 0).tolist() == [True, False, False, False]


def test_thousands_of_primes():
    entries = [random.Random(i).getrandbits(8000) for i in range(30)]
    matrix = dense_matrix(diagonal(entries))
    assert Evaluation.of(matrix).shape.groups > 1000
    assert evaluated_determinant(matrix) == math.prod(map(fmpz, entries))


def test_a_wrong_image_or_shape_is_an_error():
    matrix = dense_matrix(wide_rows(3, 20_000))
    shape = Evaluation.of(matrix).shape
    images = group_images(matrix, shape, range(shape.groups), Monitor())
    with pytest.raises(ArithmeticError, match="contradict"):
        recombine(matrix, shape, [Images(0, images.residues // 3)], Monitor())
    with pytest.raises(ArithmeticError, match="differently"):
        group_images(matrix, shape._replace(piece=shape.piece + 1), range(1), Monitor())


@pytest.mark.parametrize(("n", "bits"), [(4, 2 * 10**6), (12, 50_000), (30, 9000), (200, 200)])
def test_long_work_can_be_abandoned(n, bits):
    class Impatient(Monitor):
        def step(self, fraction=None, phase=None):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluated_determinant(dense_matrix(wide_rows(n, bits)), Impatient())
