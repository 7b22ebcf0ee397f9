"""Every strategy against FLINT, through the real engine."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.matrices import (
    EDGE_BITS,
    KINDS,
    STRATEGIES,
    at_an_edge,
    diagonal,
    flint_det,
    planted,
    seeded,
    transposed,
    uniform,
)
from tests.support.reports import actors, assert_right, decisions, engine_size

NAMED = [strategy for strategy in STRATEGIES if strategy != "auto"]


@pytest.mark.parametrize("strategy", NAMED)
@pytest.mark.parametrize("kind", KINDS)
def test_named_strategies_agree_with_flint(report_of, kind, strategy):
    for n, proof in ((5, False), (14, True)):
        rows = seeded(kind, n, 0)
        report = report_of(rows, strategy=strategy, proof=proof)
        assert_right(report, flint_det(rows), proof)
        assert report.finished_by not in ("direct", "structure")


@pytest.mark.parametrize("kind", KINDS)
def test_bonus_is_right_when_it_has_to_solve(report_of, steer, kind):
    steer(facts=lambda facts: replace(facts, bound_bits=facts.bound_bits + 2000, tightened=True))
    rows = seeded(kind, 9, 1)
    report = report_of(rows, strategy="bonus", i_max=3, proof=True)
    assert_right(report, flint_det(rows), True)
    assert report.solves or not report.value


@pytest.mark.parametrize("kind", KINDS)
def test_auto_agrees_with_flint(report_of, kind):
    rows = seeded(kind, engine_size(lambda n: seeded(kind, n, 3), "auto", 48), 3)
    expected = flint_det(rows)
    for proof in (False, True):
        report = report_of(rows, proof=proof)
        assert_right(report, expected, proof)
        assert decisions(report)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("bits", EDGE_BITS)
def test_entries_on_both_sides_of_a_machine_limit(report_of, bits, strategy):
    n = engine_size(lambda n: diagonal([2**bits - 1] * n), strategy, 7)
    rng = random.Random(bits)
    for offsets in ([-2, -1], [-1, 0], [0, 1, 2]):
        rows = [
            [rng.choice([-1, 1]) * (2**bits + rng.choice(offsets)) for _ in range(n)]
            for _ in range(n)
        ]
        assert_right(report_of(rows, strategy=strategy, proof=True), flint_det(rows), True)
    rows = at_an_edge(n, rng, bits)
    assert_right(report_of(rows, strategy=strategy), flint_det(rows))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_one_entry_of_2000_bits(report_of, strategy):
    n = 40 if strategy == "auto" else 6
    rows = uniform(n, n, 8, random.Random(0))
    rows[2][5] = 2**2000
    assert_right(report_of(rows, strategy=strategy, proof=True), flint_det(rows), True)


@pytest.mark.parametrize(("wide_rows", "wide_columns"), [(1, 1), (1, 30), (2, 30), (3, 2)])
def test_a_few_very_wide_entries_either_way_round(report_of, wide_rows, wide_columns):
    rng = random.Random(wide_rows)
    rows = uniform(30, 30, 8, rng)
    for row in rows[:wide_rows]:
        row[:wide_columns] = uniform(1, wide_columns, 2**5000, rng)[0]
    expected = flint_det(rows)
    for matrix in (rows, transposed(rows)):
        assert_right(report_of(matrix, proof=True), expected, True)


@pytest.mark.parametrize(("strategy", "n"), [("auto", 4), ("cra", 2)])
def test_entries_of_100_000_bits(report_of, strategy, n):
    rows = uniform(n, n, 2**100_000, random.Random(0))
    assert_right(report_of(rows, strategy=strategy, proof=True), flint_det(rows), True)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("rows", "expected"),
    [([], 1), ([[0]], 0), ([[-1]], -1), ([[-(2**63)]], -(2**63)), ([[0, 1], [1, 0]], -1)],
)
def test_the_smallest_matrices(report_of, rows, expected, strategy):
    assert_right(report_of(rows, strategy=strategy, proof=True), expected, True)


@st.composite
def awkward_matrices(draw):
    n = draw(st.integers(1, 5))
    near_an_edge = st.builds(
        lambda sign, bits, offset: sign * 2**bits + offset,
        st.sampled_from([-1, 1]),
        st.sampled_from([7, 15, 16, 29, 32, 48, 79, 80, *EDGE_BITS]),
        st.integers(-1, 1),
    )
    entries = st.integers(-2, 2) | near_an_edge
    return draw(st.lists(st.lists(entries, min_size=n, max_size=n), min_size=n, max_size=n))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(rows=awkward_matrices(), strategy=st.sampled_from(NAMED))
def test_awkward_small_matrices(report_of, rows, strategy):
    assert_right(report_of(rows, strategy=strategy, proof=True), flint_det(rows), True)


def test_a_usual_dense_matrix_is_proved_by_default(report_of):
    rows = uniform(300, 300, 8, random.Random(0))
    report = report_of(rows)
    assert_right(report, flint_det(rows), True)
    assert report.solves and report.divisor > abs(report.value) >> 40


@pytest.mark.parametrize("strategy", ["bonus", "storjohann"])
@pytest.mark.parametrize("rank", [0, 1, 10, 19])
def test_singularity_is_proved_at_any_rank(report_of, rank, strategy):
    rows = planted([2**30 + 1] * rank + [0] * (20 - rank), random.Random(rank))
    report = report_of(rows, strategy=strategy, proof=True)
    assert_right(report, 0, True)
    assert report.finished_by in ("kernel_vector", "storjohann") or rank <= 1


def test_the_fallback_needs_no_remaindering(report_of):
    rows = planted([-1, *range(2, 31)], random.Random(0))
    report = report_of(rows, strategy="storjohann")
    assert_right(report, flint_det(rows), True)
    assert (report.finished_by, report.primes) == ("storjohann", 0)
    assert "fallback" in actors(report)
