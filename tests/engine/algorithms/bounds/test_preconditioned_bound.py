"""The preconditioned bound is true whatever floats guess, and tight where they guess well."""

import math
import random
import tracemalloc
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pytest
import scipy.linalg

from introdet_engine.algorithms.bounds import orthogonalisation
from introdet_engine.algorithms.bounds.orthogonalisation import Orthogonaliser, RowOperations
from introdet_engine.algorithms.bounds.preconditioned_bound import ExactRows, preconditioned_bound
from introdet_engine.algorithms.bounds.tight_bound import tight_bound
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.planning.dense_costs import dense_costs
from tests.support.matrices import (
    KINDS,
    dense_matrix,
    flint_det,
    planted,
    seeded,
    times,
    transposed,
    uniform,
)
from tests.support.reports import assert_right, decisions


def excess(rows, bound=preconditioned_bound):
    value = flint_det(rows)
    return bound(dense_matrix(rows), Monitor()) - (math.log2(abs(value)) if value else -math.inf)


def near_rank(rank, n, size):
    rng = random.Random(rank)
    low = times(uniform(n, rank, size, rng), uniform(rank, n, 3, rng))
    return [[entry + rng.randint(-1, 1) for entry in row] for row in low]


HARD = {
    "unimodular": lambda: planted([1] * 150, random.Random(0)),
    "many factors": lambda: planted(range(1, 101), random.Random(0)),
    "wide factors": lambda: planted([3**70] * 3 + [1] * 30, random.Random(0)),
    "near rank 1": lambda: near_rank(1, 60, 2**30),
    "near half rank": lambda: near_rank(30, 60, 2**55),
    "near full rank": lambda: near_rank(57, 60, 2**200),
    "bidiagonal": lambda: [[(i == j) + 9 * (j == i + 1) for j in range(60)] for i in range(60)],
    "Pascal": lambda: [[math.comb(i + j, i) for j in range(60)] for i in range(60)],
    "Vandermonde": lambda: [[i**j for j in range(30)] for i in range(1, 31)],
}


@pytest.mark.parametrize(("flip", "shrink"), [(list, "1"), (transposed, "10")])
@pytest.mark.parametrize("name", HARD)
def test_it_is_within_two_bits_where_the_tight_bound_is_far_off(monkeypatch, name, flip, shrink):
    monkeypatch.setenv("INTRODET_SHRINK", shrink)
    rows = flip(HARD[name]())
    assert excess(rows, tight_bound) > 50
    assert 0 <= excess(rows) < 2


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_never_below_the_truth(kind):
    for n, seed in ((1, 0), (2, 1), (3, 2), (9, 3), (20, 4), (40, 5)):
        assert excess(seeded(kind, n, seed)) >= 0


def test_too_few_chosen_rows_only_loosen_it(monkeypatch):
    monkeypatch.setattr(orthogonalisation, "MOST_CHOSEN_ROWS", 5)
    rows = HARD["near half rank"]()
    assert 50 < excess(rows) <= excess(rows, tight_bound)


@pytest.mark.parametrize("factor", [0, 1 + 1e-9, -3, 1e30, math.nan])
@pytest.mark.parametrize("routine", ["lapack.dgetrf", "lapack.dgeqrt", "blas.dtrsm"])
def test_a_lying_factoriser_only_loosens_it(monkeypatch, routine, factor):
    honest, lies = attrgetter(routine)(scipy.linalg), []

    def lying(*arguments, **options):
        lies.append(result := honest(*arguments, **options))
        return (result[0] * factor, *result[1:]) if isinstance(result, tuple) else result * factor

    monkeypatch.setattr(f"scipy.linalg.{routine}", lying)
    assert excess(planted(range(1, 61), random.Random(0))) >= 0 and lies


@pytest.mark.parametrize(
    "spoil",
    [
        lambda guess: replace(guess, exponents=guess.exponents + 3),
        lambda guess: replace(guess, weights=np.ones_like(guess.weights) * 2**20),
        lambda guess: replace(guess, rows=guess.rows[::-1]),
        lambda guess: replace(guess, rows=guess.rows * 0),
        lambda guess: replace(guess, multiples=guess.multiples * 2**30 + 0.5),
    ],
)
def test_spoilt_operations_only_loosen_it(monkeypatch, spoil):
    honest = Orthogonaliser.next_operations
    monkeypatch.setattr(
        Orthogonaliser, "next_operations", lambda *given: (guess := honest(*given)) and spoil(guess)
    )
    assert excess(planted(range(1, 61), random.Random(0))) >= 0


@pytest.mark.parametrize("size", [8, 2**25, 2**63, 2**100])
def test_the_largest_operations_allowed_are_exact_and_larger_ones_refused(size):
    rng, chosen = random.Random(size), np.array([4, 1, 2])
    rows = uniform(6, 6, size, rng)
    exact = ExactRows(dense_matrix(rows), chosen, Monitor())
    weight, multiple = exact.largest_factors
    with pytest.raises(ValueError, match="twice"):
        ExactRows(dense_matrix(rows), np.array([5, -1]), Monitor())

    def operations(weight, multiple):
        weights = np.array(uniform(2, 3, weight // 8, rng), float) + weight // 8
        multiples = np.full((2, 6), multiple - 1.0)
        return RowOperations(np.array([2, 0]), np.array([30, 7]), weights, multiples)

    assert not exact.apply(operations(weight * 64, multiple))
    assert not exact.apply(operations(weight, multiple + 2))
    assert exact.apply(operations(weight, multiple)) and exact.gained_bits == 37
    changed = list(rows)
    for index, limbs in zip(chosen, exact._limbs.astype(np.int64).astype(object), strict=True):
        changed[index] = sum(limb << 16 * j for j, limb in enumerate(limbs)).tolist()
    assert flint_det(changed) == flint_det(rows) << 37
    floats, exponents = exact.all_floats()
    for row, approximate, exponent in zip(changed, floats, exponents.tolist(), strict=True):
        assert np.ldexp(approximate, exponent).tolist() == pytest.approx(row, rel=2**-50, abs=0)


@pytest.mark.parametrize(("n", "bits"), [(200, 30), (50, 300)])
def test_its_memory_is_within_the_plan_when_every_row_is_chosen(n, bits):
    matrix = dense_matrix(near_rank(1, n, 2**bits))
    tight_bound(dense_matrix([[1]]), Monitor())  # loads BLAS
    tracemalloc.start()
    preconditioned_bound(matrix, Monitor())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < dense_costs(matrix, 0).preconditioning.memory


@pytest.mark.parametrize("values", [[-1], [7, 11]])
def test_auto_proves_an_ill_conditioned_determinant_by_it(report_of, monkeypatch, values):
    monkeypatch.setattr("introdet_engine.policy.auto._LEAST_WATCH_SECONDS", math.inf)
    rng, n = np.random.default_rng(0), 500
    lower, upper = (np.tril(rng.integers(-2, 3, (n, n)), -1) + np.eye(n) for _ in range(2))
    matrix = lower * [*values, *[1] * (n - len(values))] @ upper.T
    report = report_of(matrix.astype(int), proof=True)
    assert_right(report, math.prod(values), True)
    assert report.finished_by == "bound" and "preconditioned bound" in decisions(report)
