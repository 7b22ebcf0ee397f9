import math
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import families
from introdet_engine.algorithms.divisors.local_smith import certain_powers, local_modulus
from introdet_engine.algorithms.divisors.sparse_local_smith import (
    sparse_certain_powers,
    sparse_local_cost,
)
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import Elimination
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from introdet_engine.planning.plan import plan
from tests.support.sparse_matrices import compressed, determinant, scattered, sparse


def elimination(matrix):
    fronts = analyse(matrix, is_symmetric(matrix, Monitor()), Limits(), Monitor())
    return Elimination.planned(matrix, fronts, 2**30)


def valuation(number, prime):
    return 0 if number % prime else 1 + valuation(number // prime, prime)


@pytest.mark.parametrize("name", ["grid:14", "cube:6", "torus:12", "kasteleyn:14", "directed:150"])
def test_the_whole_power_of_each_prime_in_a_graph(name):
    array = families.make(name)
    matrix, value = compressed(array), determinant(array.toarray())
    powers = {prime: local_modulus(prime) for prime in (2, 3, 5, 7, 13, 29)}
    found = sparse_certain_powers(matrix, elimination(matrix), powers, Monitor())
    assert found == {prime: valuation(value, prime) for prime in powers}


@pytest.mark.parametrize("symmetric", [False, True])
def test_short_powers_agree_with_the_dense_method(symmetric):
    rng = np.random.default_rng(3)
    for _ in range(40):
        n, prime = int(rng.integers(2, 64)), int(rng.choice([2, 3, 5]))
        array = scattered(n, rng.uniform(1, 4), rng) * prime ** rng.integers(0, 3, (n, n))
        array += np.diag(prime ** rng.integers(0, 4, n)) * 9
        if symmetric:
            array = np.triu(array) + np.triu(array, 1).T
        matrix, powers = sparse(array), {prime: prime ** int(rng.integers(1, 5))}
        found = sparse_certain_powers(matrix, elimination(matrix), powers, Monitor())
        assert found == certain_powers(matrix, powers, Monitor())


def test_a_prime_with_too_many_factors_gets_nothing():
    matrix = compressed(3 * families.make("grid:20") + 3 * sp.eye_array(399, dtype=int))
    assert sparse_certain_powers(matrix, elimination(matrix), {3: 9}, Monitor()) == {3: 0}


def test_the_plan_of_a_mesh_prefers_them():
    _, chosen = plan(compressed(families.make("grid:50")), 5000, 2**30, Monitor())
    assert chosen.local_form.seconds < chosen.dense.local_form.seconds / 10


def test_a_local_form_stays_within_its_ceiling():
    matrix = compressed(families.make("cube:12"))
    method = elimination(matrix)
    tracemalloc.start()
    try:
        assert sparse_certain_powers(matrix, method, {2: 2**24}, Monitor())[2] > 100
        assert tracemalloc.get_traced_memory()[1] <= sparse_local_cost(matrix, method.fronts).memory
    finally:
        tracemalloc.stop()


def test_half_of_the_factors_of_a_hypercube_are_even():
    matrix = compressed(families.make("hypercube:9"))
    trees = 2 ** (2**9 - 10) * math.prod(k ** math.comb(9, k) for k in range(1, 10))
    method, seen = elimination(matrix), []
    monitor = Monitor()
    monitor.step = lambda fraction=None, phase=None: seen.append(fraction)
    for prime in (2, 3, 5, 7):
        seen.clear()
        found = sparse_certain_powers(matrix, method, {prime: local_modulus(prime)}, monitor)
        assert math.gcd(trees, prime**2000) == prime ** found[prime]
        fractions = [fraction for fraction in seen if fraction is not None]
        assert fractions == sorted(fractions) and 0 < fractions[0] < fractions[-1] <= 1
