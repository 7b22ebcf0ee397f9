"""The steps towards a rank, a Smith form and a null space, against planted matrices and FLINT."""

import math
import random

import numpy as np
import pytest
from flint import fmpz_mat, nmod_mat

from introdet_engine.algorithms.exact.invariant_factors import Modulus
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.rectangular import small
from introdet_engine.algorithms.rectangular.elimination import reduce_by_units
from introdet_engine.algorithms.rectangular.minors import Minor, bordered_bits, larger_minor
from introdet_engine.algorithms.rectangular.null_vectors import (
    null_vectors,
    other_rows_hold,
    system_for,
)
from introdet_engine.algorithms.rectangular.smith import nonzero_factors_modulo
from introdet_engine.errors import TooLarge
from introdet_engine.matrix.matrices import DenseMatrix
from tests.support.shapes import any_shape, assert_null_basis, flint_rank, planted

PRIME, ROOM, FREE = 8388593, 2**30, Monitor()


@pytest.fixture(autouse=True)
def rounds_on_small_matrices(monkeypatch):
    monkeypatch.setenv("INTRODET_SHRINK", "30")


def form(array, seed=0):
    dense = DenseMatrix.from_array(array)
    return dense.to_sparse() if seed % 2 else dense


def nonzero(diagonal):
    return tuple(factor for factor in reversed(diagonal) if factor > 1)


def solved(matrix, minor, columns):
    system = system_for(matrix, minor, columns, ROOM, FREE)
    return small.quick_any_solutions(*system, 1).function(FREE)


def minor_modulo(matrix, prime):
    found = larger_minor(matrix, 0, [prime], ROOM, FREE)[1]
    return found.minor if found else Minor(np.arange(0), np.arange(0))


def smith_form(matrix):
    return small.quick_smith_form(matrix).function(FREE)


@pytest.mark.parametrize("seed", range(60))
def test_unit_pivots_keep_the_factors_and_the_null_vectors(seed):
    array, diagonal = any_shape(seed)
    rank = np.count_nonzero(diagonal)
    pivoted = reduce_by_units(form(array, seed), array.shape[1], ROOM, FREE)
    core = pivoted.core
    assert smith_form(core) == (rank - pivoted.pivots, nonzero(diagonal))
    minor = minor_modulo(core, PRIME)
    others = np.delete(np.arange(core.width), minor.columns)
    solutions = solved(core, minor, others)
    assert other_rows_hold(core, minor, others, solutions, ROOM, FREE)
    free = pivoted.free_columns(minor.columns, array.shape[1])
    vectors = null_vectors(pivoted, minor, free, solutions, array.shape[1], ROOM, FREE)
    assert_null_basis(array, vectors, rank)


@pytest.mark.parametrize("n", [20, 40, 100])
def test_entries_that_double_along_a_chain_never_overflow(n):
    array = np.eye(n, n + 1, dtype=object) - 2 * np.eye(n, n + 1, 1, dtype=object)
    pivoted = reduce_by_units(form(array), n + 1, ROOM, FREE)
    assert pivoted.pivots == n
    nothing = np.arange(0)
    solutions = np.empty((0, 0), object), 1
    found = null_vectors(pivoted, Minor(nothing, nothing), [n], solutions, n + 1, ROOM, FREE)
    assert found.tolist() == [[2 ** (n - i) for i in range(n + 1)]]
    closed = np.vstack([array, [3] + [0] * (n - 1) + [3]])
    core = reduce_by_units(form(closed), n + 1, ROOM, FREE).core
    assert smith_form(core)[1] == (3 * 2**n + 3,)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("prime", [3, PRIME])
def test_a_minor_is_as_large_as_the_rank_modulo_the_prime(seed, prime):
    array, _ = any_shape(seed)
    array = array @ array.T if seed % 4 == 1 else array
    matrix, rank = form(array, seed), nmod_mat(array.tolist(), prime).rank()
    minor = minor_modulo(matrix, prime)
    assert minor.order == rank == flint_rank(array[minor.rows][:, minor.columns])
    assert larger_minor(matrix, rank, [prime], ROOM, FREE) == (1, None)


@pytest.mark.parametrize("seed", range(8))
def test_the_check_sees_an_unlucky_prime(seed):
    array, _ = planted(9, 8, [1, 2, 1, PRIME * 3 ** (20 * seed)], 30, random.Random(seed))
    matrix = form(array, seed)
    minor = minor_modulo(matrix, PRIME)
    others = np.delete(np.arange(8), minor.columns)
    assert not other_rows_hold(matrix, minor, others, solved(matrix, minor, others), ROOM, FREE)
    count, found = larger_minor(matrix, 3, [PRIME, 101, 103], ROOM, FREE)
    assert (minor.order, count, found.minor.order) == (3, 2, 4)


def test_the_bound_covers_a_bordered_hadamard_matrix():
    whole = 7 * np.array(fmpz_mat.hadamard(12).tolist(), int)
    bits = bordered_bits(form(whole), Minor(np.arange(11), np.arange(11)), ROOM, FREE)
    assert 0 < bits - 12 * math.log2(7 * 12**0.5) < 1


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("modulus", [Modulus(2**9 * 45, (2, 3, 5)), Modulus(6**40 * (2**61 - 1))])
def test_the_nonzero_factors_modulo_a_number(seed, modulus):
    array, diagonal = any_shape(seed)
    factors = [math.gcd(factor, modulus.value) for factor in diagonal if factor]
    found = nonzero_factors_modulo(form(array, seed), len(factors), modulus, ROOM, FREE)
    assert found == nonzero(factors)


def test_an_elimination_without_room_says_so():
    array = np.random.default_rng(0).integers(-9, 10, (300, 400))
    with pytest.raises(TooLarge):
        larger_minor(form(array), -1, [PRIME], 2**22, FREE)
