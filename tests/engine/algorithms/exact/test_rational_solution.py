"""Each way to an exact solution, and solutions that mislead the lattice."""

import random

import numpy as np
import pytest

from introdet_engine.algorithms.bounds.hadamard import hadamard_bits
from introdet_engine.algorithms.exact import exact_solve, rational_solution
from introdet_engine.algorithms.exact.rational_solution import SolutionRequest, solve_exactly
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.planning.plan import plan as plan_for
from introdet_engine.reports import Solution
from tests.support.matrices import dense_matrix, uniform
from tests.support.questions import assert_solves


def assert_solved(rows, vectors, resumed=None, monitor=None):
    matrix, vectors = dense_matrix(rows), np.array(vectors, object)
    _, plan = plan_for(matrix, hadamard_bits(matrix), 2**30, Monitor())
    request = SolutionRequest(1, plan.bound_bits, 0, 0, 2**30)
    found = solve_exactly(matrix, plan.solving, request, vectors, resumed, monitor or Monitor())
    assert_solves(rows, vectors.T, Solution(found[0].T.tolist(), found[1]))


@pytest.fixture(params=["numeric", "p-adic"])
def only(request, monkeypatch):
    other = "modular_inverse" if request.param == "numeric" else "approximate_inverse"
    monkeypatch.setattr(DenseSystem, other, lambda *_: None)
    monkeypatch.delattr(rational_solution, "flint_solutions")


@pytest.mark.parametrize("bits", [3, 63, 130])
def test_solutions_of_every_size(bits, only):
    rng, size = random.Random(bits), 2**bits
    rows = np.array(uniform(20, 20, size, rng), object)
    small, wide, whole = (np.array(uniform(1, 20, top, rng)[0], object) for top in (8, 2**900, 99))
    near_a_third = rows @ whole // 3
    for vectors in ([small], [wide], [rows @ whole], [near_a_third], [0 * small, small, wide]):
        assert_solved(rows, vectors)


def test_each_vector_may_have_a_denominator_of_its_own(only):
    rows = np.diag(range(1, 21)).tolist()
    assert_solved(rows, np.eye(20, dtype=int).tolist())


def test_a_wrong_denominator_is_never_accepted(monkeypatch):
    relations, used = exact_solve.relations, []
    flint = rational_solution.flint_solutions
    monkeypatch.setattr(
        exact_solve, "relations", lambda *given: None if (q := relations(*given)) is None else q + 1
    )
    monkeypatch.setattr(
        rational_solution, "flint_solutions", lambda *given: used.append(1) or flint(*given)
    )
    assert_solved(uniform(20, 20, 8, random.Random(0)), [list(range(20))])
    assert used


def test_a_lifting_goes_on_where_it_was_stopped(only):
    def kept_by(resumed):
        monitor, kept = Monitor(), []
        monitor.keep = kept.append
        assert_solved(rows, [list(range(40))], resumed, monitor)
        return kept

    rows = uniform(40, 40, 2**20, random.Random(0))
    first, second, *rest = kept_by(None)
    resumed = kept_by(second.after(first))
    assert len(resumed) <= len(rest) and resumed[0].chunks[0] is first.chunks[0]
