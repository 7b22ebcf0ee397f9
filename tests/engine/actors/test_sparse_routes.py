"""Each sparse method under the supervisor, from the caller's matrix to the report."""

import random
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import trio

from benchmarks import families
from introdet import Checkpoint, open_engine
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.lifting.sparse.factorisation import Factorisation
from introdet_engine.algorithms.lifting.sparse.gradients import Gradients
from introdet_engine.algorithms.lifting.sparse.iteration import probe
from introdet_engine.algorithms.lifting.sparse.projections import Projections
from introdet_engine.algorithms.lifting.sparse.relaxation import Relaxation
from introdet_engine.algorithms.lifting.sparse.system import Limbs, SparseSolving
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import Elimination
from introdet_engine.algorithms.residues.wiedemann import Wiedemann
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from tests.support.matrices import (
    STRATEGIES,
    as_sparse,
    dense_matrix,
    diagonal,
    flint_det,
    laplacian,
    seeded,
)
from tests.support.reports import assert_right, decisions

PLENTY = 2**30
GRID_8_TREES = 126231322912498539682594816
SMALL_POOL = PrimePool(2**22, 2**22 + 1500)
N = 36


def cycle(weights):
    return [[weights[i] * ((i - j) % N in (1, N - 1)) for j in range(N)] for i in range(N)]


def dominant(rng, scale=1):
    rows = diagonal([scale * rng.randint(200, 300) for _ in range(N)])
    for _ in range(3 * N):
        i, j = rng.sample(range(N), 2)
        rows[i][j] = rng.randint(-8 * scale, 8 * scale)
    return rows


def dependent_row(rng):
    rows = dominant(rng)
    rows[3] = [a - 2 * b for a, b in zip(rows[10], rows[20], strict=True)]
    return rows


def unlucky_pivots(rng):
    """Each pivot vanishes for one prime of a pool so small that most of them are drawn."""
    rows = cycle([1] * N)
    for i, prime in enumerate(islice(SMALL_POOL.draw(0), N)):
        rows[i][i] = prime
    return rows


CASES = {
    "general": lambda rng: seeded("sparse", N, 1),
    "singular": dependent_row,
    "2I": lambda rng: diagonal([2] * N),
    "permutation": lambda rng: rng.sample(diagonal([1] * N), N),
    "zero diagonal": lambda rng: cycle([rng.randint(1, 999) for _ in range(N)]),
    "repeated eigenvalues": lambda rng: np.kron(np.eye(12, dtype=int), laplacian(3, rng)).tolist(),
    "disconnected": lambda rng: scipy.linalg.block_diag(
        laplacian(16, rng), laplacian(20, rng)
    ).tolist(),
    "unlucky pivots": unlucky_pivots,
    "past 64 bits": lambda rng: dominant(rng, 2**62 + 1),
    "grid": lambda rng: families.rows(families.make("grid:8")),
    "dominant": dominant,
    "trefethen": lambda rng: families.rows(families.make("trefethen:60")),
}


@cache
def case(name):
    rows = CASES[name](random.Random(name))
    matrix = dense_matrix(rows).to_sparse()
    symmetric = is_symmetric(matrix, Monitor())
    return rows, matrix, symmetric, analyse(matrix, symmetric, Limits(), Monitor())


@pytest.mark.parametrize("route", ["elimination", "Wiedemann"])
@pytest.mark.parametrize("name", CASES)
def test_remaindering_routes(report_of, steer, name, route):
    rows, matrix, symmetric, fronts = case(name)
    method = Wiedemann.planned(matrix, symmetric)
    if route == "elimination":
        method = Elimination.planned(matrix, fronts, PLENTY)
    pool = SMALL_POOL if name == "unlucky pivots" else PrimePool()
    steer(lambda plan: replace(plan, remaindering=method), lambda facts: replace(facts, pool=pool))
    report = report_of(rows, strategy="cra", proof=True)
    assert_right(report, flint_det(rows), True)
    assert report.primes


def solve_once(report_of, steer, rows, solving):
    """The loosened bound leaves the opening steps of CRA no chance to end it."""
    steer(
        lambda plan: replace(plan, solving=solving),
        lambda facts: replace(facts, bound_bits=facts.bound_bits + 500, tightened=True),
    )
    report = report_of(rows, strategy="bonus", i_max=1, proof=True)
    assert_right(report, flint_det(rows), True)
    return report


@pytest.mark.parametrize("name", CASES)
def test_block_projections(report_of, steer, name):
    rows, matrix, _, _ = case(name)
    report = solve_once(
        report_of,
        steer,
        rows,
        SparseSolving.padic(Limbs.of(matrix), Projections.planned(matrix, PLENTY)),
    )
    assert report.solves == (report.value != 0)


@pytest.mark.parametrize(
    ("name", "scheme"),
    [
        ("dominant", "relaxation"),
        ("trefethen", "relaxation"),
        ("past 64 bits", "relaxation"),
        ("grid", "gradients"),
        ("dominant", "gradients"),
        ("disconnected", "gradients"),
        ("grid", "factorisation"),
        ("dominant", "factorisation"),
        ("past 64 bits", "factorisation"),
    ],
)
def test_float_solvers(report_of, steer, name, scheme):
    rows, matrix, symmetric, fronts = case(name)
    scheme = {
        "relaxation": Relaxation(),
        "gradients": Gradients(symmetric),
        "factorisation": Factorisation.of(fronts),
    }[scheme]
    stops = probe(scheme, matrix, 36, 1.0, Monitor())
    solving = SparseSolving.converging(matrix, Limbs.of(matrix), PLENTY, scheme, stops[-1:])
    without_padic_rescue = replace(solving, modular=None)
    report = solve_once(report_of, steer, rows, without_padic_rescue)
    assert report.solves == 1 and report.divisor > 1


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_spanning_trees_of_the_8_by_8_grid(report_of, strategy):
    report = report_of(families.make("grid:8"), strategy=strategy, proof=True)
    assert_right(report, GRID_8_TREES, True)


def test_a_larger_grid_takes_a_sparse_route_and_resumes_from_a_checkpoint(report_of):
    matrix, checkpoint = families.make("weighted:22"), Checkpoint()
    first = report_of(matrix, proof=True, checkpoint=checkpoint)
    assert_right(first, flint_det(families.rows(matrix)), True)
    assert "sparse" in decisions(first)
    again = report_of(matrix, proof=True, checkpoint=checkpoint)
    assert (again.value, again.primes, again.solves) == (first.value, 0, 0)


@pytest.mark.parametrize("form", [as_sparse, np.array])
def test_structure_alone_settles_a_permuted_triangular_matrix(report_of, form):
    rng = np.random.default_rng(0)
    triangle = np.triu(rng.integers(-8, 9, (150, 150)), 1) + np.diag(rng.choice([-1, 1, 2], 150))
    rows = triangle[rng.permutation(150)][:, rng.permutation(150)].tolist()
    report = report_of(form(rows))
    assert_right(report, flint_det(rows), True)
    assert (report.finished_by, report.primes) == ("structure", 0)


def test_structural_singularity_is_a_proof(report_of):
    rows = np.random.default_rng(0).integers(1, 9, (150, 150))
    rows[:60, :91] = 0
    report = report_of(rows)
    assert (report.value, report.proved, report.finished_by) == (0, True, "structure")


def test_a_matrix_too_large_to_be_dense_stays_sparse():
    """The determinant of this tridiagonal matrix is n + 1."""
    n = 3000
    matrix = scipy.sparse.diags_array([-1, 2, -1], offsets=[-1, 0, 1], shape=(n, n), dtype=np.int64)

    async def within_a_limit():
        async with open_engine(workers=1, memory_limit=4 * n * n) as engine:
            return await engine.det_report(matrix, proof=True, seed=0)

    assert_right(trio.run(within_a_limit), n + 1, True)
