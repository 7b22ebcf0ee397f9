import math
from dataclasses import replace

import numpy as np
import pytest

from introdet_engine.algorithms.exact import exact_solve
from introdet_engine.algorithms.exact.exact_solve import limb_products
from introdet_engine.algorithms.lifting.sparse.factorisation import Factorisation
from introdet_engine.algorithms.lifting.sparse.gradients import Gradients
from introdet_engine.algorithms.lifting.sparse.iteration import probe
from introdet_engine.algorithms.lifting.sparse.projections import Projections
from introdet_engine.algorithms.lifting.sparse.relaxation import Relaxation
from introdet_engine.algorithms.lifting.sparse.system import Limbs, SparseSolving
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from tests.support.sparse_matrices import (
    KINDS,
    PRIMES,
    case,
    determinant,
    laplacian,
    shuffled,
    solved,
    sparse,
)

PLENTY = 2**30
SCHEMES = {
    "relaxation": lambda matrix, symmetric: Relaxation(),
    "gradients": lambda matrix, symmetric: Gradients(symmetric),
    "factorisation": lambda matrix, symmetric: Factorisation.of(
        analyse(matrix, symmetric, Limits(), Monitor())
    ),
}


def padic_solving(matrix):
    return SparseSolving.padic(Limbs.of(matrix), Projections.planned(matrix, PLENTY))


def numeric_solving(matrix, scheme_name):
    scheme = SCHEMES[scheme_name](matrix, is_symmetric(matrix, Monitor()))
    stops = probe(scheme, matrix, 36, 1.0, Monitor())
    if not stops:
        return None
    return SparseSolving.converging(matrix, Limbs.of(matrix), PLENTY, scheme, stops[-1:])


def random_block(width, n, top):
    return np.random.default_rng(width).integers(-top, top + 1, (width, n))


def exact_product(array, block):
    return block.astype(np.int64).astype(object) @ array.astype(object).T


@pytest.mark.parametrize("kind", KINDS)
def test_products_are_exact_up_to_the_bound(kind):
    array, matrix, _ = case(kind)
    system = padic_solving(matrix).system(matrix, Monitor())
    norm = np.abs(array.astype(object)).sum(axis=1).max()
    assert (system.limb_norms == [norm]) == (norm < 2**29)
    block = random_block(11, matrix.n, 2**53 // max(1, *system.limb_norms))
    limbs = limb_products(system, block.astype(float)).astype(np.int64).astype(object)
    total = sum(limbs[:, j] << 16 * j for j in range(limbs.shape[1]))
    assert np.array_equal(total, exact_product(array, block))


@pytest.mark.parametrize(("size", "width"), [(2, 1), (8, 8), (12, 16)])
@pytest.mark.parametrize("kind", KINDS)
def test_modular_solutions(kind, size, width):
    array, matrix, expected = case(kind)
    solving, prime = padic_solving(matrix), PRIMES[1]
    solving = replace(solving, modular=replace(solving.modular, size=size))
    system = solving.system(matrix, Monitor())
    inverse = system.modular_inverse(prime)
    assert (inverse is None) == (expected % prime == 0)
    if inverse is not None:
        sides = random_block(width, matrix.n, prime // 2)
        solutions = solved(system, inverse, sides)
        assert np.abs(solutions).max() <= prime // 2 + 2
        assert not ((exact_product(array, solutions) - sides) % prime).any()


def check_numeric(array, scheme_name, width=11):
    matrix = sparse(array)
    system = numeric_solving(matrix, scheme_name).system(matrix, Monitor())
    approximation = system.approximate_inverse()
    known = random_block(width, matrix.n, 2**20)
    known[1:2] = 0
    sides = (exact_product(array, known) / 2**approximation.exponent).astype(float)
    assert np.abs(solved(system, approximation.solve, sides) - known).max() < 2**-10
    bits = math.log2(abs(determinant(array)))
    assert approximation.determinant_bits == pytest.approx(bits, rel=0.25, abs=1)


@pytest.mark.parametrize("scheme_name", SCHEMES)
@pytest.mark.parametrize("kind", ["one entry", "2I", "trefethen", "general", "wide symmetric"])
def test_every_float_solver_on_dominant_matrices(kind, scheme_name):
    array = case(kind)[0]
    check_numeric(array + 3 * np.diag(np.diag(array)), scheme_name)


@pytest.mark.parametrize(
    "kind", ["permutation", "shuffled", "zero diagonal", "saddle point", "dense", "63 bits", "grid"]
)
def test_factorisation_without_dominance(kind):
    check_numeric(case(kind)[0], "factorisation", width=3)


def test_relaxation_finds_a_dominant_entry_off_the_diagonal():
    check_numeric(shuffled(case("trefethen")[0], np.random.default_rng(0)), "relaxation")


@pytest.mark.parametrize("directed", [False, True])
def test_gradients_on_laplacians(directed):
    array = laplacian(150, 5, np.random.default_rng(0))
    if directed:
        array += np.triu(array, 1) - np.diag(np.triu(array, 1).sum(axis=1))
    check_numeric(array[1:, 1:], "gradients")


@pytest.mark.parametrize("scheme_name", SCHEMES)
@pytest.mark.parametrize("kind", ["whole Laplacian", "dependent row"])
def test_the_probe_rejects_what_floats_cannot_solve(kind, scheme_name):
    assert numeric_solving(case(kind)[1], scheme_name) is None


def test_a_padic_solving_has_no_float_inverse():
    matrix = case("general")[1]
    assert padic_solving(matrix).system(matrix, Monitor()).approximate_inverse() is None


@pytest.mark.parametrize("kind", ["shuffled", "wide symmetric"])
def test_products_projections_and_residues_in_the_order_of_the_factors(kind):
    array, matrix, _ = case(kind)
    system = numeric_solving(matrix, "factorisation").system(matrix, Monitor())
    block, prime = random_block(11, matrix.n, 2**15), PRIMES[1]
    products = exact_solve.exact_product(system, block.astype(object), Monitor())
    assert np.array_equal(products, exact_product(array, block))
    weights = random_block(13, matrix.n, 127).astype(np.int8)
    projected = system.solutions.projection(weights)(system.solutions.pack(block.astype(float)))
    assert np.array_equal(projected[:11], block @ weights.T) and not projected[11:].any()
    solutions = solved(system, system.modular_inverse(prime), block)
    assert not ((exact_product(array, solutions) - block) % prime).any()
