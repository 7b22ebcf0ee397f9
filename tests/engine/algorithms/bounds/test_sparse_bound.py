"""The sparse bound against exact determinants: never below them, and close where it should be."""

import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from benchmarks import families
from introdet._inputs import take_in
from introdet_engine.algorithms.bounds import sparse_bound as module
from introdet_engine.algorithms.bounds.semidefinite import CompressedLines, semidefinite_form
from introdet_engine.algorithms.bounds.sparse_bound import (
    Effort,
    sparse_bound,
    sparse_bound_memory,
)
from introdet_engine.algorithms.monitor import Monitor
from tests.support.ill_conditioned import (
    ILL_CONDITIONED,
    nearly_dominant,
    powers_of_two,
    weighted_laplacian,
)
from tests.support.sparse_matrices import (
    KINDS,
    Abandoned,
    Impatient,
    case,
    determinant,
    sparse,
)

NONE, USUAL, UTMOST = Effort(1, 0), Effort(1e-6, 2e6), Effort(1e-30, 3e5)


def slack(array, effort=USUAL):
    return sparse_bound(sparse(array), effort, Monitor()) - math.log2(abs(determinant(array)))


@pytest.mark.parametrize("kind", KINDS)
def test_it_holds_for_every_kind_at_any_effort(kind):
    _, matrix, value = case(kind)
    for effort in (NONE, USUAL):
        bits = sparse_bound(matrix, effort, Monitor())
        assert bits >= (math.log2(abs(value)) if value else -1e9)


@pytest.mark.parametrize("name", ILL_CONDITIONED)
def test_it_holds_where_rounding_is_all_that_is_left(name, monkeypatch):
    """Exact columns of X, rounded once, leave no slack for an error to hide in."""
    rng = np.random.default_rng(list(name.encode()))
    for bits in (*range(10, 66, 4), 200):
        array = ILL_CONDITIONED[name](bits, rng)
        if determinant(array):
            assert slack(array, UTMOST) >= 0
            with monkeypatch.context() as patch:
                patch.setattr(module, "_guesses", best_guesses if len(array) < 9 else wild_guesses)
                assert slack(array) >= 0


@pytest.mark.parametrize("bits", [40, 53, 58, 64, 300])
def test_the_raised_diagonal_is_dominant_in_exact_arithmetic(bits):
    rng = np.random.default_rng(bits)
    for _ in range(10):
        array = nearly_dominant(bits, rng)
        form = semidefinite_form(sparse(array), Monitor())
        for i, row in enumerate(array):
            half = (int(max(abs(row))).bit_length() + 1) // 2
            raised = Fraction(form.diagonal[i]) * 4**half
            assert raised >= row[i] and raised + row[i] >= 2 * (sum(abs(row)) - row[i])


def best_guesses(form, ranks, *_):
    n, (starts, places, values) = len(ranks), form.columns
    f = np.zeros((n, n), object)
    f[places, np.repeat(np.arange(n), np.diff(starts))] = [Fraction(value) for value in values]
    m, x = f.T @ f if form.power == 2 else f, np.eye(n, dtype=object)
    for pivot in np.argsort(ranks):
        yield np.int32([pivot]), whole_column(x[pivot].astype(float))
        if energy := x[pivot] @ m @ x[pivot]:
            x -= np.outer(x @ (m @ x[pivot]) / energy, x[pivot])


def wild_guesses(form, ranks, *_):
    """They would cancel the 1 on the diagonal, or overflow, if they were taken as they come."""
    rng = np.random.default_rng(0)
    for pivot in range(len(ranks)):
        values = rng.choice([0, 0, 0, -1, 1e-320, 1e200, math.inf, math.nan], len(ranks))
        values[pivot] = -1
        yield np.int32([pivot]), whole_column(values)


def whole_column(values):
    return CompressedLines(
        np.array([0, len(values)]), np.arange(len(values), dtype=np.int32), values
    )


@pytest.mark.parametrize("kind", ["grid", "general"])
def test_no_guess_can_make_it_wrong(kind, monkeypatch):
    monkeypatch.setattr(module, "_guesses", wild_guesses)
    assert 0 <= slack(case(kind)[0]) < math.inf


@pytest.mark.parametrize("directed", [False, True])
def test_the_best_guesses_leave_only_the_margins(directed, monkeypatch):
    monkeypatch.setattr(module, "_guesses", best_guesses)
    assert 0 <= slack(weighted_laplacian(8, 6, np.random.default_rng(0), directed)) < 1e-4


@pytest.mark.parametrize(
    "family",
    [
        *("grid:14", "cube:6", "torus:14", "triangulation:200", "smallworld:200", "cubic:200"),
        *("scalefree:200", "directed:200", "kasteleyn:20", "trefethen:200"),
    ],
)
def test_graphs_are_left_a_few_bits(family, monkeypatch):
    monkeypatch.setenv("INTRODET_SHRINK", "32")  # so the guesses fill their buffer many times
    array = families.make(family).toarray()
    assert 0 <= slack(array) < 6
    assert slack(array) < slack(array, NONE)


def test_wide_entries_and_scaled_lines_cost_no_tightness():
    rng = np.random.default_rng(0)
    grid, scales = case("grid")[0].astype(object), powers_of_two(rng.integers(0, 200, 80)) + 1
    for array in (grid * 7**100, -grid * 7**100):
        assert 0 <= slack(array) < 1
    for array in (grid * scales, grid * scales[:, None]):
        assert 0 <= slack(array) < 6


@pytest.mark.parametrize("family", ["grid:100", "directed:5000", "sparse20:2000"])
def test_it_keeps_to_its_work_and_memory_and_can_be_abandoned(family, monkeypatch):
    matrix, effort, made = take_in(families.make(family))[0], Effort(1e-12, 3e6), []
    relaxation = module.Relaxation
    monkeypatch.setattr(module, "Relaxation", lambda *a: made.append(relaxation(*a)) or made[-1])
    tracemalloc.start()
    sparse_bound(matrix, effort, Monitor())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= sparse_bound_memory(matrix.n, len(matrix.entries), matrix.entries.nbytes)
    assert effort.products / 2 < made[0].work < 2 * effort.products
    with pytest.raises(Abandoned):
        sparse_bound(matrix, effort, Impatient(20))
