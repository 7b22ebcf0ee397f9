"""`solve`, at once and by the actors, each answer checked by an exact product."""

import pickle
import random
from decimal import Decimal
from fractions import Fraction
from itertools import chain

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sympy
from flint import fmpq_mat, fmpz_mat

from introdet import (
    DetTimeout,
    LimitExceeded,
    MatrixError,
    SingularMatrix,
    Solution,
    open_engine,
    read_matrix,
    solve,
    solve_sync,
)
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from tests.support.calls import actors_only, cancel_when, matrix, trapped
from tests.support.matrices import KINDS, flint_det, planted, seeded, uniform
from tests.support.questions import assert_solves, exactly
from tests.support.traps import die, stall

A = [[2, 1], [1, 3]]


def by_the_actors(rows, sides, **options):
    with actors_only():
        return solve_sync(rows, sides, seed=1, **options)


@pytest.fixture(params=[solve_sync, by_the_actors])
def call(request):
    return request.param


def test_a_solution():
    found = solve_sync(A, [1, 0])
    assert found == ([3, -1], 5) == pickle.loads(pickle.dumps(found)) and type(found) is Solution
    assert found.fractions() == [Fraction(3, 5), Fraction(-1, 5)]
    inverse = solve_sync(A, np.eye(2, dtype=int)).fractions()
    assert sympy.Matrix(inverse) == sympy.Matrix(A).inv()


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"singular"}))
def test_every_kind_of_matrix(kind, call):
    rng = random.Random(kind)
    for n, size in ((3, 9), (17, 9), (24, 2**200)):
        if flint_det(rows := seeded(kind, n, 0)):
            sides = uniform(n, rng.randint(1, 3), size, rng)
            assert_solves(rows, sides, call(rows, sides))


def test_rationals_and_floats(call):
    hilbert = [[Fraction(1, i + j + 1) for j in range(18)] for i in range(18)]
    sides = [Fraction(i, 7 + i) for i in range(18)]
    assert_solves(hilbert, sides, call(hilbert, sides))
    floats = np.random.default_rng(0).standard_normal((20, 21))
    found = call(floats[:, 1:], floats[:, 0], floats="exact")
    assert_solves(exactly(floats[:, 1:]), exactly(floats[:, 0]), found)
    assert call([[2]], [Fraction(2, 3)]) == ([1], 3)


@pytest.mark.parametrize(
    "sides",
    [
        [[1, 2**60 + 1], [0, 4]],
        ((True, sympy.Integer(2**60 + 1)), (Decimal(0), 4.0)),
        np.array([[1, 2**60 + 1], [0, 4]]),
        list(np.array([[1, 2**60 + 1], [0, 4]])),
        pd.DataFrame({"floats": [1.0, 0.0], "integers": [2**60 + 1, 4]}),
        scipy.sparse.coo_array(([1, 2**60, 1, 4], ([0, 0, 0, 1], [0, 1, 1, 1]))),
        sympy.Matrix([[1, 2**60 + 1], [0, 4]]),
        sympy.Matrix([[1, 2**60 + 1], [0, 4]]).to_DM(),
        fmpz_mat([[1, 2**60 + 1], [0, 4]]),
        fmpq_mat([[1, 2**60 + 1], [0, 4]]),
    ],
    ids=lambda sides: type(sides).__name__,
)
def test_forms_of_a_block(sides):
    assert_solves(A, [[1, 2**60 + 1], [0, 4]], solve_sync(A, sides))


def test_a_block_from_a_sparse_file_of_fractions(tmp_path):
    header = "%%MatrixMarket matrix coordinate real general\n2 2 3\n"
    (path := tmp_path / "b.mtx").write_text(f"{header}1 2 0.1\n2 1 -3\n2 2 2.5\n")
    sides = [[0, Fraction(1, 10)], [-3, Fraction(5, 2)]]
    assert_solves(A, sides, solve_sync(A, read_matrix(path)))


def test_forms_of_a_vector_and_empty_systems(call):
    for vector in (range(2), np.arange(2), pd.Series([0, 1]), scipy.sparse.coo_array([0, 1])):
        assert solve_sync(A, vector) == ([-1, 2], 5)
    assert call([], []) == ([], 1)
    assert call(A, np.zeros((2, 0), int)) == ([[], []], 1)
    assert call(matrix(20), [0] * 20) == ([0] * 20, 1)


@pytest.mark.parametrize(
    ("sides", "cause"),
    [
        ([1, 2, 3], "B: it has 3 rows, and A has 2"),
        ([[1], [2, 3]], "B: row 1 .* has 2 entries"),
        ([[1], 2], "B: row 1"),
        ([1, 0.5], "B: row 1, column 0.*not a whole number"),
        (np.array([1, 2**24], np.float32), "B: row 1.*rounded"),
        (np.ma.array([1, 2], mask=[0, 1]), "B: row 1"),
        (np.zeros((2, 2, 2), int), "B: a matrix has 2 dimensions"),
        (sympy.eye(2).to_DM(sympy.GF(5)), "B: the DomainMatrix is over GF"),
        (sympy.eye(2).to_DM(sympy.GF(5)["x"]), "B: the DomainMatrix is over GF"),
        (5, "B: an object of type int"),
    ],
)
def test_bad_right_hand_sides(sides, cause):
    with pytest.raises(MatrixError, match=cause):
        solve_sync(A, sides)


def test_a_singular_matrix_is_refused_even_if_the_system_has_solutions(call):
    for n in (3, 30):
        rows = seeded("singular", n, 1)
        for sides in ([sum(row) for row in rows], [0] * n, [[]] * n):
            with pytest.raises(SingularMatrix):
                call(rows, sides)
    with pytest.raises(MatrixError, match="square"):
        call([[1, 2]], [1])
    with pytest.raises(TypeError, match="always proved"):
        call(A, [1, 2], epsilon=0.5)


def test_a_huge_matrix_with_empty_rows_is_singular_and_not_mismatched():
    n = 2**20 + 1
    with pytest.raises(SingularMatrix):
        solve_sync(scipy.sparse.coo_array(([1], ([0], [0])), (n, n)), np.ones(n, int))


@pytest.mark.parametrize("flaw", ["an empty row", "two rows alike", "a whole Laplacian"])
async def test_a_singular_matrix_too_large_to_solve_is_still_called_singular(flaw):
    n = 100_000
    diagonals = [[-1] * (n - 1), [1] + [2] * (n - 2) + [1], [-1] * (n - 1)]
    path = scipy.sparse.diags_array(diagonals, offsets=[-1, 0, 1], dtype=int, format="lil")
    if flaw != "a whole Laplacian":
        path[0, 0], path[7] = 5, 0 if flaw == "an empty row" else path[8]
    async with open_engine(memory_limit=2**27) as engine:
        with pytest.raises(SingularMatrix):
            await engine.solve(path.tocsr(), np.ones(n, int))


def test_long_solutions_have_a_repr_and_fractions():
    rng, common = random.Random(1), 2**20_000 * 3**7
    numerators = [0, common, -3 * 2**19_999, *(rng.getrandbits(21_000) for _ in range(5))]
    found = Solution([numerators[:4], numerators[4:]], common)
    assert [*chain(*found.fractions())] == [Fraction(top, common) for top in numerators]
    assert repr(found).startswith("Solution(numerators=[[0, <20012 bits>, -<20001 bits>, <")


def test_errors_speak_of_the_call_that_was_made():
    with pytest.raises(MatrixError, match=r"2×3, and solve needs a square one.*unique=False"):
        solve_sync([[1, 2, 3], [4, 5, 6]], [1, 2])
    assert solve_sync(A, [1, 0], proof=True) == ([3, -1], 5)


def test_a_residue_of_zero_is_not_taken_for_singularity(monkeypatch):
    prime, draw = 4194319, PrimePool.draw

    def unlucky(pool, seed, used):
        return chain([prime] * (not used), draw(pool, seed, (*used, prime)))

    monkeypatch.setattr(PrimePool, "draw", unlucky)
    rows = planted([prime] + [1] * 19, random.Random(0))
    assert_solves(rows, list(range(20)), by_the_actors(rows, list(range(20))))


def test_resistances_stay_sparse():
    """Across a cycle, k edges and the n − k others stand side by side."""
    n, k = 20_000, 6_000
    laplacian = nx.laplacian_matrix(nx.cycle_graph(n))[1:, 1:]
    found = solve_sync(laplacian, np.arange(1, n) == k)
    assert found.fractions()[k - 1] == Fraction(k * (n - k), n)


async def test_a_lifting_resumes_and_a_file_serves_other_right_hand_sides(tmp_path):
    path, sides = tmp_path / "c", list(range(200))
    with trapped(tmp_path, stall, "numerators") as trap:
        await cancel_when(trap.held, solve, matrix(), sides, checkpoint=path)
    assert b'"chunks"' in path.read_bytes()
    path = path.rename(tmp_path / "no job waits under this name")
    for vector in (sides, sides[::-1]):
        assert_solves(matrix(), vector, await solve(matrix(), vector, checkpoint=path))


async def test_deadlines_progress_dead_workers_and_memory(tmp_path):
    sides, seen = list(range(200)), []
    with trapped(tmp_path, stall, "solve_exactly"), pytest.raises(DetTimeout):
        await solve(matrix(), sides, timeout=0.3, on_progress=seen.append)
    with trapped(tmp_path, die, "lifting", times=1) as trap:
        assert_solves(matrix(), sides, await solve(matrix(), sides))
    assert seen and trap.victims()
    async with open_engine(workers=1, memory_limit=2**24) as engine:
        assert_solves(matrix(), sides, await engine.solve(matrix(), sides))
        with pytest.raises(LimitExceeded, match="memory_limit"):
            await engine.solve(matrix(), np.eye(200, dtype=int))
