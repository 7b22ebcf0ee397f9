"""A guess is proved from its projections and a tight bound, and only then."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from flint import fmpz_mat

from benchmarks import families
from introdet_engine.algorithms.divisors import block_solve
from introdet_engine.algorithms.divisors.block_solve import (
    SolveRequest,
    guess_denominators,
    solve_block,
)
from introdet_engine.algorithms.divisors.bonus import bonus, exponent_of
from introdet_engine.algorithms.divisors.inverse_norm import inverse_norm
from introdet_engine.algorithms.divisors.minor_check import check_minors, provable_bits
from introdet_engine.algorithms.lifting.dense_system import DenseSolving
from introdet_engine.algorithms.lifting.expansion import Chunk, Expansion
from introdet_engine.algorithms.lifting.lifter import Lifter, random_block, random_weights
from introdet_engine.algorithms.methods import Approximation, Cost
from introdet_engine.algorithms.monitor import Monitor
from tests.support.sparse_matrices import compressed

SOLVING = DenseSolving(Cost(0, 0), 1e-6)


def prepared(array):
    array = sp.csr_array(array)
    matrix = compressed(array)
    return fmpz_mat(array.toarray().tolist()), matrix, SOLVING.system(matrix, Monitor())


def norm_of(matrix, system):
    return inverse_norm(matrix, system, system.approximate_inverse(), Monitor())


@pytest.mark.parametrize("name", ["grid:7", "directed:60", "trefethen:70", "cycle:90"])
def test_the_bound_on_the_inverse_is_true_and_not_far_off(name):
    array = sp.csr_array(families.make(name)).toarray()
    array *= np.random.default_rng(0).choice([-3, 1], (len(array), 1))
    _, matrix, system = prepared(array)
    true = np.abs(np.linalg.inv(array)).sum(axis=1).max()
    assert true <= norm_of(matrix, system) < 2**12 * true


@pytest.mark.parametrize("guess", [1.0, 2.0**60, np.nan])
@pytest.mark.parametrize("rows", [[[1, -1], [-1, 1]], [[1, 2], [2, 1]], [[0, 1], [1, 0]]])
def test_no_solver_talks_it_into_a_bound_without_dominance(rows, guess):
    _, matrix, system = prepared(np.array(rows))
    solver = Approximation(lambda sides: np.full(sides.shape, guess))
    assert inverse_norm(matrix, system, solver, Monitor()) is None


@pytest.fixture(scope="module", params=["trefethen:150", "cubic:200"])
def lifted(request):
    """A matrix, log₂ of its determinant, a lifting that just proves its rows, and its norm."""
    exact, matrix, system = prepared(families.make(request.param))
    bits, rng = math.log2(int(exact.det())) + 1e-6, np.random.default_rng(0)
    block, weights = random_block(system, 3, rng), random_weights(7, matrix.n, rng)
    lifter = Lifter(system, Expansion(2**12, False, weights, block, block), None, Monitor())
    lifter.start_from(lifter.steps.fractional_start(block))
    lifter.lift_to(bits / 2 + 64)
    rows = guess_denominators(lifter.expansion, True, Monitor())
    lifter.lift_to(provable_bits(rows, bits))
    return exact, bits, lifter.expansion, rows, norm_of(matrix, system)


def test_a_proved_solution_is_what_exact_arithmetic_gives(lifted):
    exact, bits, expansion, rows, norm = lifted
    solution = check_minors(expansion, rows, bits, norm, Monitor())
    solved = exact.solve(fmpz_mat(expansion.start[:, 0].T.astype(int).tolist()))
    projections = (fmpz_mat(expansion.weights.tolist()) * solved).transpose()
    cleared = fmpz_mat(solution.denominators.tolist()) * projections
    assert cleared.numer_denom() == (fmpz_mat(solution.numerators.tolist()), 1)


def test_a_looser_bound_of_either_kind_proves_nothing(lifted):
    _, bits, expansion, rows, norm = lifted
    assert check_minors(expansion, rows, bits + 300, norm, Monitor()) is None
    assert check_minors(expansion, rows, bits, norm << 300, Monitor()) is None


def test_rows_that_are_wrong_dependent_or_too_few_prove_nothing(lifted):
    _, bits, expansion, rows, norm = lifted
    corrupted, swapped, dependent = rows.copy(), rows[::-1], rows.copy()
    corrupted[1, 2] += 1
    dependent[0], dependent[4:] = rows[3], rows[1]  # every minor is small, but for want of rank
    for wrong in (corrupted, swapped, dependent, rows[:-1]):
        assert check_minors(expansion, wrong, bits, norm, Monitor()) is None


def test_a_fraction_that_only_comes_close_is_not_proved_under_a_true_bound():
    """The solution 2/3 + 1/(3·det) looks like 2/3 for as many bits as det has."""
    determinant, rows = 3 * 2**200 + 1, np.array([[3], [1]], object)
    solution = (2 * determinant + 1) // 3
    for count in range(1, 16):
        digits = [(solution << 20 * place) // determinant % 2**20 for place in range(1, count + 1)]
        chunk = Chunk(np.array(digits, float).reshape(-1, 1, 1), None)
        ones = np.ones((1, 1, 1))
        expansion = Expansion(2**20, False, np.ones((1, 1), np.int8), ones, ones, (chunk,))
        assert check_minors(expansion, rows, math.log2(determinant), 1, Monitor()) is None
        assert check_minors(expansion, rows, 2, 1, Monitor())  # so it is the bound that refuses


@pytest.mark.parametrize(("slack", "unused"), [(0, "check_divisor"), (2000, "check_minors")])
def test_a_solve_without_room_for_digits_takes_the_check_that_lifts_less(
    slack, unused, monkeypatch
):
    exact, matrix, _ = prepared(families.make("trefethen:200"))
    value = int(exact.det())
    monkeypatch.delattr(block_solve, unused)
    request = SolveRequest(4, 12, value.bit_length() + slack, 0, 1, 0)
    solution = solve_block(matrix, SOLVING, request, None, Monitor())
    cofactor, remainder = divmod(value, bonus([solution], 0, Monitor())[0])
    assert cofactor < 1000 and not remainder


@pytest.mark.parametrize("seed", range(5))
def test_the_exponent_of_a_lattice_is_its_largest_invariant_factor(seed):
    rows = np.random.default_rng(seed).integers(-3, 4, (4, 4)) * [2, 6, 4, 1]
    largest = int(fmpz_mat(rows.tolist()).snf()[3, 3])
    assert exponent_of(rows.astype(object)) == (largest or 1)
    assert exponent_of(np.diag([-6, 4, seed]).astype(object)) == (math.lcm(12, seed) or 1)
    assert exponent_of(rows[[0, 1, 1, 2]].astype(object)) == 1
