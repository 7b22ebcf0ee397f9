"""The Cholesky bound against exact determinants: never below them, and within a bit or so."""

import math
import tracemalloc

import numpy as np
import pytest

from benchmarks import families
from introdet_engine.algorithms.bounds.cholesky_bound import cholesky_bound
from introdet_engine.algorithms.bounds.sparse_bound import Effort, sparse_bound
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.fronts import Limits
from introdet_engine.planning.plan import plan
from tests.support.ill_conditioned import ILL_CONDITIONED
from tests.support.sparse_matrices import KINDS, case, compressed, determinant, sparse

NO_EFFORT, ROOMY = Effort(1, 0), Limits(memory=2**28)


def slack(array):
    bits = cholesky_bound(sparse(array), ROOMY, NO_EFFORT, Monitor())
    return bits - math.log2(abs(determinant(array)))


@pytest.mark.parametrize("kind", KINDS)
def test_it_holds_for_every_kind(kind):
    _, matrix, value = case(kind)
    bits = cholesky_bound(matrix, ROOMY, NO_EFFORT, Monitor())
    assert bits >= (math.log2(abs(value)) if value else -1e9)


@pytest.mark.parametrize("name", ILL_CONDITIONED)
def test_it_holds_where_rounding_is_all_that_is_left(name):
    rng = np.random.default_rng(list(name.encode()))
    for bits in (*range(10, 66), 200):
        array = ILL_CONDITIONED[name](bits, rng)
        assert not determinant(array) or slack(array) >= 0


@pytest.mark.parametrize(
    "family", ["band25:300", "weighted:16", "triangulation:300", "directed:200", "kasteleyn:20"]
)
@pytest.mark.parametrize("signed", [False, True])
def test_bands_and_meshes_are_left_less_than_a_bit(family, signed):
    array, rng = families.make(family).toarray(), np.random.default_rng(0)
    if signed:
        array = array * rng.choice([-3, -1, 2, 7], array.shape)
    assert 0 <= slack(array) < 1


@pytest.mark.parametrize("shape", ["band25:300", "weighted:16"])
@pytest.mark.parametrize("limits", [Limits(products=100, memory=2**28), Limits(memory=10**5)])
def test_past_its_limits_it_is_the_sparse_bound(shape, limits):
    matrix, effort = sparse(families.make(shape).toarray()), Effort(1e-4, 1e4)
    expected = sparse_bound(matrix, effort, Monitor())
    assert cholesky_bound(matrix, limits, effort, Monitor()) == expected


@pytest.mark.parametrize(
    "family", ["band25:3000", "weighted:60", "triangulation:4000", "kasteleyn:90"]
)
def test_the_plan_chooses_it_and_leaves_it_room(family):
    array = families.make(family)
    array.eliminate_zeros()
    matrix, chosen = plan(compressed(array), 5 * array.shape[0], 2**30, Monitor())
    method = chosen.bounding
    tracemalloc.start()
    try:
        bits = method.function(matrix, *method.options, Monitor())
        assert tracemalloc.get_traced_memory()[1] <= method.cost.memory
    finally:
        tracemalloc.stop()
    assert bits == cholesky_bound(matrix, ROOMY, NO_EFFORT, Monitor())


def test_a_well_connected_graph_is_left_to_relaxation():
    _, chosen = plan(compressed(families.make("scalefree:5000")), 12000, 2**30, Monitor())
    assert chosen.bounding.function is sparse_bound
