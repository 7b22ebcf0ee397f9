"""Hadamard's bound and the tight one are never below the truth; content is taken out exactly."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from introdet_engine.algorithms.arithmetic.magnitudes import mantissas_and_exponents
from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.bounds.tight_bound import tight_bound
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.content import remove_content
from introdet_engine.matrix.entries import LIMB_BITS, Entries, WideGroup
from introdet_engine.matrix.matrices import DenseMatrix
from tests.support.matrices import KINDS, dense_matrix, diagonal, flint_det, seeded, times, uniform

quickly = settings(max_examples=60, derandomize=True, deadline=None, database=None)
near_a_power_of_two = st.builds(
    lambda sign, bits, offset: sign * 2**bits + offset,
    st.sampled_from([-1, 1]),
    st.integers(0, 130) | st.sampled_from([1023, 1024, 1100]),
    st.integers(-2, 2),
)


def true_bits(rows):
    value = flint_det(rows)
    return math.log2(abs(value)) if value else -math.inf


def all_bounds(rows):
    matrix = dense_matrix(rows)
    sides = (*measure_lines(matrix), *measure_lines(matrix.to_sparse()))
    return [tight_bound(matrix, Monitor()), *(lines.bound_bits for lines in sides)]


@pytest.mark.parametrize("kind", KINDS)
def test_no_bound_is_below_the_truth(kind):
    for n, seed in ((1, 0), (2, 1), (3, 2), (9, 3), (20, 4), (20, 5), (40, 6)):
        rows = seeded(kind, n, seed)
        truth = true_bits(rows)
        assert all(bound >= truth for bound in all_bounds(rows))


@quickly
@given(st.lists(near_a_power_of_two, min_size=9, max_size=9))
def test_bounds_hold_where_floats_cancel_or_overflow(entries):
    rows = [entries[:3], entries[3:6], entries[6:]]
    assert all(bound >= true_bits(rows) for bound in all_bounds(rows))


@pytest.mark.parametrize("bits", [9, 11, 12, 20, 25, 26, 27, 40, 52, 53, 62, 100])
def test_the_tight_bound_holds_where_rounding_is_all_that_is_left(bits):
    """Nearly parallel rows: the last pivots are about as large as the rounding errors."""
    rng = random.Random(bits)
    for n in (2, 2, 3, 3, 5, 8):
        (line,) = uniform(1, n, 2**bits, rng)
        for noise in (1, 2 ** max(0, bits - 26), 2 ** max(0, bits - 23)):
            rows = [[entry + rng.randint(-noise, noise) for entry in line] for _ in range(n)]
            assert tight_bound(dense_matrix(rows), Monitor()) >= true_bits(rows)


@pytest.mark.parametrize("shrink", ["1", "3"])
def test_the_tight_bound_takes_nothing_from_a_lying_factoriser(monkeypatch, shrink):
    monkeypatch.setenv("INTRODET_SHRINK", shrink)
    monkeypatch.setattr(scipy.linalg.lapack, "dpotrf", lambda a, **_: (a / 2**40, 0))
    monkeypatch.setattr(scipy.linalg.blas, "dtrsm", lambda _, a, b, **__: b * 2)
    for kind in ("ill_conditioned", "unimodular", "many_factors", "small"):
        rows = seeded(kind, 90, 0)
        assert true_bits(rows) <= tight_bound(dense_matrix(rows), Monitor()) < math.inf


@pytest.mark.parametrize("scale", [1, 361, 363, 2**31 - 1, 2**53 + 1, 3**200])
def test_orthogonal_rows_attain_every_bound(scale):
    rows = [[scale * entry for entry in row] for row in scipy.linalg.hadamard(128).tolist()]
    truth = 128 * (3.5 + math.log2(scale))
    assert all(truth <= bound < truth + 0.01 for bound in all_bounds(rows))


@pytest.mark.parametrize(("n", "size"), [(200, 8), (70, 2**20), (40, 2**200)])
def test_the_tight_bound_is_within_a_bit_for_a_random_matrix(n, size):
    rows = uniform(n, n, size, random.Random(n))
    assert 0 <= tight_bound(dense_matrix(rows), Monitor()) - true_bits(rows) < 1


@quickly
@given(st.lists(near_a_power_of_two | st.integers(-(2**200), 2**200), min_size=1, max_size=8))
def test_magnitudes_are_right_to_fifty_bits(values):
    mantissas, exponents = mantissas_and_exponents(Entries.from_ints(values))
    for value, mantissa, exponent in zip(values, mantissas, exponents.tolist(), strict=True):
        assert abs(Fraction(mantissa) * 2**exponent - value) * 2**50 <= abs(value)


def test_bounds_hold_for_an_entry_whose_exponent_outgrows_int32():
    bits = 2**31
    limbs = np.zeros((1, bits // LIMB_BITS + 1), np.int16)  # its pages stay untouched
    limbs[0, -1] = 1
    matrix = DenseMatrix(1, Entries(np.zeros(1, np.int8), (WideGroup(np.array([0]), limbs),)))
    assert bits <= measure_lines(matrix)[0].bound_bits < bits + 1
    assert bits <= tight_bound(matrix, Monitor()) < bits + 1


@pytest.mark.parametrize("form", ["to_dense", "to_sparse"])
@pytest.mark.parametrize("scale", [1, -6, -128, 2**31, -(2**62), -(2**63), 3**90])
def test_content_keeps_the_determinant(scale, form):
    rng = random.Random(scale)
    core = uniform(30, 30, 1, rng)
    scales = diagonal([scale, 1, 1] * 10)
    for rows in (times(scales, core), times(core, scales), diagonal([-abs(scale), 1])):
        factor, rest = remove_content(getattr(dense_matrix(rows), form)(), Monitor())
        assert factor * flint_det(rest.to_dense().objects().tolist()) == flint_det(rows)
        assert rest.entries.bits <= 1


def test_a_zero_line_is_content_zero():
    assert remove_content(dense_matrix([[1, 0], [2, 0]]), Monitor())[0] == 0
