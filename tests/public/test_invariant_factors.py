"""`invariant_factors`, at once and by the actors, against planted forms and closed forms."""

import math
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
import sympy
from sympy.matrices.normalforms import invariant_factors as sympys_factors

from introdet import (
    DetTimeout,
    LimitExceeded,
    MatrixError,
    SingularMatrix,
    det,
    invariant_factors,
    invariant_factors_sync,
    open_engine,
)
from introdet_engine.actors import bonus
from introdet_engine.algorithms.methods import Cost
from introdet_engine.questions import factors as policy
from tests.support.calls import actors_only, cancel_when, matrix, trapped
from tests.support.matrices import KINDS, flint_det, planted, seeded
from tests.support.questions import chain, flint_factors
from tests.support.traps import die, pass_by, stall

P, Q = 2**61 - 1, 2**89 - 1


def by_the_actors(rows, **options):
    with actors_only():
        return invariant_factors_sync(rows, seed=1, **options)


def sandpile(graph):
    laplacian = nx.laplacian_matrix(graph)[1:, 1:]
    return [factor for factor in by_the_actors(laplacian) if factor > 1]


@pytest.fixture(params=["as planned", "solves first", "eliminations alone"])
def route(request, monkeypatch):
    cost, seconds = policy.elimination_cost, {"solves first": 0.3, "eliminations alone": 0}
    if request.param in seconds:
        forced = lambda *given: Cost(seconds[request.param], cost(*given).memory)  # noqa: E731
        monkeypatch.setattr(policy, "elimination_cost", forced)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"singular"}))
def test_every_kind_of_matrix(kind):
    for n in (1, 5, 11):
        if flint_det(rows := seeded(kind, n, 0)):
            assert invariant_factors_sync(rows) == by_the_actors(rows) == flint_factors(rows)


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(range(1, 61), id="many small primes"),
        pytest.param([P] * 20 + [P * Q] * 9 + [-1] * 11, id="large primes repeat"),
        pytest.param([P**3] * 7 + [P] * 9 + [Q, Q * Q] + [1] * 6, id="and have powers"),
        pytest.param([2**70] * 9 + [2**25 * 3**45] * 9 + [6] * 9 + [1], id="powers pass a word"),
        pytest.param([32771] * 18 + [32771**2 * 65537] * 9 + [1] * 4, id="past trial division"),
        pytest.param([2**200, 2, 3**100] + [1] * 27, id="the largest takes the rest"),
    ],
)
def test_planted_forms(values, route):
    assert by_the_actors(planted(list(values), random.Random(0))) == chain(values)


def test_gcds_and_blocks_do_not_simply_multiply():
    assert invariant_factors_sync([[2, 1], [0, 2]]) == by_the_actors([[2, 1], [0, 2]]) == [1, 4]
    assert invariant_factors_sync([[2, 0], [0, 3]]) == by_the_actors([[2, 0], [0, 3]]) == [1, 6]
    assert by_the_actors([[4, 6], [2, 9]]) == list(sympys_factors(sympy.Matrix([[4, 6], [2, 9]])))


def test_closed_forms(route):
    assert sandpile(nx.complete_graph(70)) == [70] * 68
    assert sandpile(nx.hypercube_graph(4)) == [2, 2, 8, 24, 24, 24, 96]
    assert sandpile(nx.wheel_graph(1 + 301)) == [sympy.lucas(301)] * 2
    assert sandpile(nx.wheel_graph(1 + 300)) == [sympy.fibonacci(300), 5 * sympy.fibonacci(300)]


def test_a_larger_hypercube():
    """Bai, "On the critical group of the n-cube": how many factors, and their odd parts."""
    factors = sandpile(nx.hypercube_graph(7))
    odd = chain([k // (k & -k) for k in range(2, 8) for _ in range(math.comb(7, k))])
    assert [factor // (factor & -factor) for factor in factors] == odd[-63:] and odd[-64] == 1


def test_a_grid_by_its_core_and_by_sparse_elimination(route):
    """Weights of 3 leave no unit pivots, and multiply every factor by 3."""
    laplacian = nx.laplacian_matrix(nx.grid_2d_graph(26, 26))[1:, 1:]
    factors = by_the_actors(laplacian)
    assert by_the_actors(3 * laplacian) == [3 * factor for factor in factors]
    assert sum(factor > 1 for factor in factors) == 25


def test_a_weighted_mesh_by_its_fronts_and_without(monkeypatch):
    graph, rng = nx.grid_2d_graph(24, 24), random.Random(0)
    nx.set_edge_attributes(graph, {edge: rng.choice([2, 3, 5]) for edge in graph.edges}, "weight")
    offered, has_local_forms = [], bonus.has_local_forms

    def spy(plan):
        offered.append(plan.sparse_local_form)
        return has_local_forms(plan) and len(offered) <= most

    monkeypatch.setattr(bonus, "has_local_forms", spy)
    most = math.inf
    by_fronts, most = sandpile(graph), 0
    assert offered and all(offered) and sandpile(graph) == by_fronts and len(by_fronts) > 8


async def test_sparse_stays_sparse():
    values = np.random.default_rng(0).choice([1, 2, 3, 4], n := 10_000)
    two, three, four = (np.count_nonzero(values == value) for value in (2, 3, 4))
    async with open_engine(workers=1, memory_limit=2**26) as engine:
        found = await engine.invariant_factors(scipy.sparse.diags_array(values, dtype=int))
    at_two = [1] * (n - two - four) + [2] * two + [4] * four
    assert found == [a * (3 if i >= n - three else 1) for i, a in enumerate(at_two)]


def test_an_empty_matrix():
    assert invariant_factors_sync([]) == by_the_actors([]) == []


@pytest.mark.parametrize("call", [invariant_factors_sync, by_the_actors])
def test_refusals(call):
    with pytest.raises(SingularMatrix, match="singular"):
        call(seeded("singular", 6, 0))
    with pytest.raises(MatrixError, match="integers"):
        call([[Fraction(1, 2)]])
    with pytest.raises(MatrixError, match="square"):
        call([[1, 2, 3], [4, 5, 6]])
    for option, cause in (("epsilon", "always proved"), ("strategy", "makes no sense")):
        with pytest.raises(TypeError, match=cause):
            call([[1]], **{option: 0.5})


async def test_it_resumes_from_a_file_that_det_shares(tmp_path, monkeypatch):
    rows, path, seen = planted(range(1, 61), random.Random(1)), tmp_path / "c", []
    monkeypatch.setattr(policy, "groups_at_a_time", lambda *_: 1)
    monkeypatch.setattr(policy, "_REPEATS", -1)  # so no solve is tried
    assert await det(rows, proof=True, checkpoint=path) == math.factorial(60)
    with trapped(tmp_path, stall, "factors_modulo", spare=5) as trap:
        options = {"checkpoint": path, "on_progress": seen.append}
        await cancel_when(lambda: seen and trap.held(), invariant_factors, rows, **options)
    assert not seen[-1].primes
    path = path.rename(tmp_path / "no job waits under this name")
    with trapped(tmp_path, pass_by, "factors_modulo") as trap:
        assert await invariant_factors(rows, checkpoint=path) == chain(range(1, 61))
    assert len(trap.victims()) < len(list(sympy.primerange(61)))


async def test_deadlines_dead_workers_and_memory(tmp_path):
    with trapped(tmp_path, stall, "survey"), pytest.raises(DetTimeout):
        await invariant_factors(matrix(), timeout=0.3)
    with trapped(tmp_path, die, "factors_of_solution", times=1) as trap:
        assert math.prod(await invariant_factors(matrix())) == abs(await det(matrix()))
    assert trap.victims()
    async with open_engine(workers=1, memory_limit=2**20) as engine:
        with pytest.raises(LimitExceeded, match="memory_limit"):
            await engine.invariant_factors(matrix())
