"""Factors, solves and passes, at sizes where threads share them."""

from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp
from flint import nmod_mat

from benchmarks import families
from introdet_engine.algorithms.exact.exact_solve import limb_products
from introdet_engine.algorithms.lifting.sparse.factorisation import (
    Factorisation,
    ModularFactorisation,
)
from introdet_engine.algorithms.lifting.sparse.gradients import Gradients
from introdet_engine.algorithms.lifting.sparse.iteration import Convergence, probe
from introdet_engine.algorithms.lifting.sparse.system import Limbs, SparseSolving
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import Elimination
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from introdet_engine.algorithms.structure.panels import (
    Panels,
    most_copies,
    most_rows,
    panel_entries,
)
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from introdet_engine.kernels.sparse.products import FEWEST_SHARED_ROWS
from tests.support.sparse_matrices import PRIMES, compressed, solved

PLENTY = 2**30
GRAPHS = ["scalefree:3000", "directed:1500", "grid:25", "cycle:3"]


def with_threads(count):
    monitor = Monitor()
    monitor.threads = count
    return monitor


@cache
def factored(name):
    array = sp.csr_array(families.make(name))
    matrix = compressed(array)
    scheme = Factorisation.of(analyse(matrix, is_symmetric(matrix, Monitor()), Limits(), Monitor()))
    modular = ModularFactorisation.planned(matrix, scheme)
    stops = [Convergence(1, 1)]
    return (
        array,
        matrix,
        SparseSolving.converging(matrix, Limbs.of(matrix), PLENTY, scheme, stops, modular),
    )


@pytest.mark.parametrize("name", GRAPHS)
def test_float_solutions_do_not_depend_on_the_threads(name):
    array, matrix, solving = factored(name)
    known = np.random.default_rng(0).uniform(-1, 1, (11, matrix.n))
    systems = (solving.system(matrix, with_threads(count)) for count in (1, 3))
    alone, shared = (solved(s, s.approximate_inverse().solve, known @ array.T) for s in systems)
    assert np.abs(alone - known).max() < 1e-10
    assert np.array_equal(alone, shared)


@pytest.mark.parametrize("name", GRAPHS)
def test_modular_solutions(name):
    array, matrix, solving = factored(name)
    prime = PRIMES[0]
    sides = np.random.default_rng(0).integers(-(prime // 2), prime // 2, (11, matrix.n))
    system = solving.system(matrix, with_threads(3))
    solutions = solved(system, system.modular_inverse(prime), sides)
    assert np.abs(solutions).max() <= prime // 2 + 2
    assert not ((solutions.astype(np.int64) @ array.T - sides) % prime).any()


@pytest.mark.parametrize("name", GRAPHS)
def test_the_layout_is_no_larger_than_predicted(name):
    fronts = factored(name)[2].modular.fronts
    layout = Panels.of(fronts)
    assert layout.entries == panel_entries(fronts)
    assert len(layout.rows) <= most_rows(fronts)
    assert len(layout.copied) <= most_copies(fronts)


def test_a_pivot_that_vanishes_leaves_no_modular_solver():
    _, matrix, solving = factored("cycle:3")
    assert solving.system(matrix, Monitor()).modular_inverse(3) is None


@pytest.mark.parametrize("lanes", [1, 8])
@pytest.mark.parametrize("name", ["cubic:400", "directed:300"])
def test_residues(name, lanes):
    array, matrix, solving = factored(name)
    method = Elimination.planned(matrix, solving.modular.fronts, PLENTY, lanes)
    expected = [int(nmod_mat(array.toarray().tolist(), p).det()) for p in PRIMES[:2]]
    assert method.residues(matrix, PRIMES[:2], Monitor()) == expected


@pytest.mark.parametrize("symmetric", [False, True])
def test_gradients_on_rows_that_threads_share(symmetric):
    n = FEWEST_SHARED_ROWS + 7
    array = sp.diags_array(
        [-1, 200, -1 if symmetric else -2], offsets=[-5, 0, 5], shape=(n, n), dtype=int
    ).tocsr()
    matrix, stops = compressed(array), [Convergence(8, 40)]
    solving = SparseSolving.converging(
        matrix, Limbs.of(matrix), PLENTY, Gradients(symmetric), stops
    )
    system = solving.system(matrix, with_threads(3))
    known = np.random.default_rng(0).integers(-99, 99, (3, n))
    sides = limb_products(system, known.astype(float))[:, 0]
    assert np.array_equal(sides, known @ array.T)
    assert np.abs(solved(system, system.approximate_inverse().solve, sides) - known).max() < 1e-8
    weights = np.random.default_rng(1).integers(-127, 128, (9, n), np.int8)
    projected = system.solutions.projection(weights)(system.solutions.pack(known.astype(float)))
    assert np.array_equal(projected[:3], known @ weights.T)


def test_a_reduced_laplacian_converges_as_if_it_had_no_tiny_eigenvalue():
    array = sp.csr_array(families.make("cubic:2000"))
    shifted = 20 * array + sp.eye_array(1999, dtype=int)
    rounds = [
        probe(Gradients(True), compressed(each), 30, 10, Monitor())[-1].rounds
        for each in (array, shifted)
    ]
    assert rounds[0] < 1.15 * rounds[1]
