"""The core keeps the determinant, sign and all, and the invariant factors."""

import random
import tracemalloc

import numpy as np
import pytest

from benchmarks.families import make
from introdet._inputs import take_in
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.unit_pivots import UnitPivots
from tests.support.matrices import dense_matrix, flint_det
from tests.support.questions import flint_factors


def core_of(matrix):
    return UnitPivots.of(matrix.to_sparse(), Monitor()).core(Monitor()).objects().tolist()


@pytest.mark.parametrize("seed", range(60))
def test_any_pattern(seed):
    rng = random.Random(seed)
    n, values = rng.randint(1, 24), rng.choice([[1, -1], [1, -1, 2, -7], [-1, 2**62 - 1, -(2**61)]])
    rows = np.zeros((n, n), object)
    for i, j in [*enumerate(rng.sample(range(n), n))][seed % 9 == 0 :]:
        rows[i, j] = rng.choice(values)
    for _ in range(rng.choice([0, 1, 3]) * n):
        rows[rng.randrange(n), rng.randrange(n)] = rng.choice(values)
    core = core_of(dense_matrix(rows))
    assert flint_det(core) == flint_det(rows.tolist())
    if max(values) < 10:
        assert [1] * (n - len(core)) + flint_factors(core) == flint_factors(rows.tolist())


def test_rows_too_long_for_a_queue_of_their_own():
    rows = np.eye(90, dtype=int) * 90 - 1
    assert flint_det(core_of(dense_matrix(rows + np.eye(90, dtype=int)))) == 91**89


@pytest.mark.parametrize(("case", "most"), [("grid:12", 13), ("torus:9", 19), ("cube:5", 27)])
def test_a_shuffled_mesh_leaves_about_a_cross_section(case, most):
    rng, mesh = np.random.default_rng(0), make(case)
    mesh = mesh[rng.permutation(mesh.shape[0])][:, rng.permutation(mesh.shape[0])]
    core = core_of(take_in(mesh)[0])
    assert len(core) <= most and flint_det(core) == flint_det(mesh.toarray().tolist())


@pytest.mark.parametrize("wide", [0, 2**61])
@pytest.mark.parametrize("case", ["grid:70", "cube:9", "cycle:5000"])
def test_the_core_stays_within_its_ceiling(case, wide):
    mesh, monitor = make(case), Monitor()
    mesh[0, 0] += wide
    pivots, monitor.threads = UnitPivots.of(take_in(mesh)[0], monitor), 8
    tracemalloc.start()
    try:
        pivots.core(monitor)
        assert tracemalloc.get_traced_memory()[1] <= pivots.cost.memory
    finally:
        tracemalloc.stop()
