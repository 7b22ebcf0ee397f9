"""`rank`, `smith_form`, `nullspace` and `solve(unique=False)`, on the spot and by the actors."""

import asyncio
import math
import os
import random
from collections import Counter
from contextlib import AsyncExitStack
from fractions import Fraction
from types import SimpleNamespace
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
import sympy
from sympy.matrices.normalforms import invariant_factors as sympys_factors

import introdet
from benchmarks.families import make
from introdet import Checkpoint, LimitExceeded, MatrixError, NoSolution, SingularMatrix, open_engine
from introdet._cli import main
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.policy.messages import SeekMinor
from introdet_engine.questions import rank as ranking
from tests.support.calls import actors_only, cancel_when, tasks_of, trapped
from tests.support.questions import assert_solves, chain
from tests.support.shapes import any_shape, assert_null_basis, flint_rank, planted
from tests.support.traps import stall

CALLS = ("rank", "smith_form", "nullspace", "solve")
NEAREST = SimpleNamespace(**{name: getattr(introdet, f"{name}_sync") for name in CALLS})


@pytest.fixture(scope="module")
def shrunk_engine():
    """Blocking calls to actors that take small matrices through the paths of large ones."""
    with asyncio.Runner() as runner:
        stack = AsyncExitStack()

        def blocking(name):
            def call(*inputs, **options):
                with actors_only(), patch.dict(os.environ, INTRODET_SHRINK="8"):
                    return runner.run(getattr(engine, name)(*inputs, seed=1, **options))

            return call

        with patch.dict(os.environ, INTRODET_SHRINK="8"):
            engine = runner.run(stack.enter_async_context(open_engine(workers=2)))
            calls = SimpleNamespace(**{name: blocking(name) for name in CALLS})
            calls.rank([[1, 2], [3, 4]])
        yield calls
        runner.run(stack.aclose())


@pytest.fixture(params=["nearest", "actors"])
def calls(request):
    return NEAREST if request.param == "nearest" else request.getfixturevalue("shrunk_engine")


def assert_answers(calls, array, diagonal, given=None, **options):
    given, rank = array if given is None else given, np.count_nonzero(diagonal)
    assert calls.rank(given, **options) == rank == flint_rank(array)
    assert calls.smith_form(given, **options) == diagonal
    assert_null_basis(array, calls.nullspace(given, **options), rank)
    rng = np.random.default_rng(0)
    sides = array @ rng.integers(-9, 10, (array.shape[1], 2)).astype(object) * Fraction(2, 3)
    found = calls.solve(given, sides, unique=False, **options)
    if array.size:
        assert_solves(array, sides, found)
    if rank < len(array):
        with pytest.raises(NoSolution, match="no solution"):
            calls.solve(given, rng.integers(1, 2**20, len(array)), unique=False, **options)


@pytest.mark.parametrize("seed", range(24))
def test_planted_matrices(calls, seed):
    assert_answers(calls, *any_shape(seed, 12 if calls is NEAREST else 30))


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (1, 1), (2, 5), (70, 40)])
def test_no_rows_no_columns_and_zeros(calls, shape):
    zeros = np.zeros(shape, object)
    for given in (np.zeros(shape, int), scipy.sparse.coo_array(shape, dtype=int)):
        assert_answers(calls, zeros, [0] * min(shape), given, checkpoint=Checkpoint())


@pytest.mark.parametrize("seed", range(6))
def test_against_sympy(calls, seed):
    rng = np.random.default_rng(seed)
    array = rng.integers(-4, 5, (5, 3)) @ (2 * rng.integers(-4, 5, (3, 3 + seed)))
    assert calls.smith_form(array) == [abs(s) for s in sympys_factors(sympy.Matrix(array))]
    fractions = array.astype(object) * Fraction(1, 7) / np.arange(1, 4 + seed).astype(object)
    rank, vectors = sympy.Matrix(fractions).rank(), calls.nullspace(fractions)
    assert calls.rank(fractions) == rank == 3 + seed - len(vectors)
    assert not any((fractions @ vector).any() for vector in vectors)
    with pytest.raises(MatrixError, match="integers"):
        calls.smith_form(fractions)


@pytest.mark.parametrize("proof", ["solves", "primes"])
@pytest.mark.parametrize("everywhere", [False, True])
def test_the_first_primes_are_unlucky(shrunk_engine, monkeypatch, proof, everywhere):
    first, draw = list(PrimePool().draw(0))[:4], PrimePool.draw

    def unlucky_first(pool, seed, used=()):
        yield from (prime for prime in first if prime not in used)
        yield from draw(pool, seed, {*used, *first})

    def by_primes(goal, known, facts, now):
        return [SeekMinor(2, 2, "the test says so")]

    monkeypatch.setattr(PrimePool, "draw", unlucky_first)
    if proof == "primes":
        monkeypatch.setattr(ranking.Rank, "_race", by_primes)
    else:
        monkeypatch.setattr(ranking, "_TRIAL_SHARE", 0)
        monkeypatch.setattr(ranking.minors, "uncovered_bits", lambda *_: 1e9)
    values = [1, 2, *(math.prod(first[:count]) for count in (1, 3, 4))]
    values = [value * (first[0] if everywhere else 1) for value in values]
    assert_answers(shrunk_engine, *planted(9, 12, values, 40, random.Random(0)))


@pytest.mark.parametrize(
    ("case", "counts"),
    [
        ("matchings:9", {1: 867, 3: 8, 0: 70}),
        ("matchings:10", {1: 2563, 3: 1, 0: 586}),
        ("chessboard:6", {1: 3380, 3: 10, 0: 930}),
        ("relations:150", {1: 147, 2: 1, 6: 1, 6000018: 1}),
    ],
)
def test_known_homology_and_groups(case, counts):
    matrix = make(case)
    assert Counter(NEAREST.smith_form(matrix)) == Counter(NEAREST.smith_form(matrix.T)) == counts


def test_cycles_and_boundaries_of_a_complex():
    boundary = make("matchings:9")
    cycles = np.array(NEAREST.nullspace(boundary))
    assert len(cycles) == 1260 - 875 and not (boundary @ cycles.T).any()
    side = boundary @ np.random.default_rng(0).integers(-1, 2, 1260)
    numerators, denominator = NEAREST.solve(boundary, side, unique=False)
    assert np.array_equal(boundary @ np.array(numerators), denominator * side)


def test_whole_laplacians():
    graph = nx.disjoint_union(nx.complete_graph(30), nx.wheel_graph(1 + 301))
    expected = chain([30] * 28 + [sympy.lucas(301)] * 2)
    assert NEAREST.smith_form(nx.laplacian_matrix(graph)) == [1] * 300 + expected + [0, 0]
    for whole in (make("wholegrid:30"), 3 * make("wholegrid:20")):
        expected = introdet.invariant_factors_sync(whole[1:, 1:])
        assert NEAREST.smith_form(whole) == [*expected, 0]


def test_a_huge_thin_matrix_keeps_its_rank():
    n, cells = 10**8, ([2, 4, 6], ([5, 70, 70], [0, 0, 2]))
    tall = scipy.sparse.coo_array(cells, shape=(n, 4))
    assert (NEAREST.rank(tall), NEAREST.smith_form(tall.T)) == (2, [2, 6, 0, 0])
    assert sorted(NEAREST.nullspace(tall)) == [[0, 0, 0, 1], [0, 1, 0, 0]]
    side = scipy.sparse.coo_array(([1], ([5], [0])), shape=(n, 1))
    assert NEAREST.solve(tall, side, unique=False) == ([[3], [0], [-2], [0]], 6)
    with pytest.raises(LimitExceeded, match="memory_limit"):
        NEAREST.nullspace(tall.T)


def test_released_calls_name_the_ones_to_use():
    with pytest.raises(SingularMatrix, match="smith_form"):
        introdet.invariant_factors_sync([[1, 2], [2, 4]])
    with pytest.raises(SingularMatrix, match="unique=False"):
        NEAREST.solve([[1, 2], [2, 4]], [1, 2])
    with pytest.raises(TypeError, match="unique"):
        NEAREST.solve([[1]], [1], unique="no")
    assert_solves([[2, 1], [1, 3]], [1, 0], NEAREST.solve([[2, 1], [1, 3]], [1, 0], unique=False))


async def test_it_resumes_from_a_file(tmp_path):
    matrix, path = make("matchings:9"), tmp_path / "checkpoint"
    async with open_engine(workers=1) as engine:
        with trapped(tmp_path, stall, "nonzero_factors_modulo") as trap:
            await cancel_when(trap.held, engine.smith_form, matrix, checkpoint=path)
    with tasks_of("reduce_by_units") as rounds, tasks_of("larger_minor") as primes:
        assert Counter(await introdet.smith_form(matrix, checkpoint=path))[3] == 8
        with tasks_of("nonzero_factors_modulo") as eliminations:
            assert Counter(await introdet.smith_form(matrix, checkpoint=path))[3] == 8
        assert await introdet.rank(matrix, checkpoint=path) == 875
    assert not (rounds or primes or eliminations)


def test_a_checkpoint_serves_a_call_that_sees_more_symmetry(by_the_actors, monkeypatch):
    """Dense, rows stay unsolved and 1009 is eliminated. Sparse, the minor accounts for it."""
    monkeypatch.setattr(ranking.minors, "uncovered_bits", lambda *_: 1e9)
    factor, checkpoint = np.random.default_rng(0).integers(-1024, 1024, (80, 40)), Checkpoint()
    array = factor * ([1009] + [1] * 39) @ factor.T
    for given in (array, scipy.sparse.csr_array(array)):
        assert NEAREST.smith_form(given, checkpoint=checkpoint) == [1] * 39 + [1009] + [0] * 40


async def test_a_job_that_cannot_fit_says_so():
    async with open_engine(workers=1, memory_limit=2**23) as engine:
        for call in (engine.rank, engine.smith_form, engine.nullspace):
            with pytest.raises(LimitExceeded, match="memory_limit"):
                await call(make("underdetermined:800"))


def test_the_command_line(tmp_path, capsys):
    (path := tmp_path / "matrix.txt").write_text("2 0 0 0 4\n0 2 0 0 4\n0 0 6 0 6\n2 2 6 0 14\n")
    for flag, expected in (("--rank", "3\n"), ("--smith-form", "2 2\n6 1\n0 1\n")):
        assert (main([flag, str(path)]), capsys.readouterr().out) == (0, expected)
    for flags in (["--rank", "--smith-form"], ["--rank", "--json"]):
        assert main([*flags, str(path)]) == 2
