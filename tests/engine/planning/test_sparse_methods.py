import math
import pickle
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import families
from introdet_engine.algorithms.bounds.hadamard import hadamard_bits
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import decompose, structure_memory
from introdet_engine.planning.plan import plan
from introdet_engine.planning.sparse_methods import sparse_methods
from tests.support.sparse_matrices import KINDS, PRIMES, case, compressed

PLENTY = 2**30
PADIC_ONLY = ("block projections", "modular sparse factorisation")


def cheapest(matrix):
    remainderings, solvings = sparse_methods(matrix, PLENTY, math.inf, Monitor())
    return (
        min(remainderings, key=lambda method: method.cost.seconds / method.lanes).name,
        min(solvings, key=lambda method: method.seconds_per_bit(8)).name,
    )


@contextmanager
def allocating_at_most(ceiling):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] <= ceiling
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", KINDS)
def test_every_candidate_survives_pickling_and_is_right(kind):
    _, matrix, expected = case(kind)
    plan = sparse_methods(matrix, PLENTY, math.inf, Monitor())
    remainderings, solvings = pickle.loads(pickle.dumps(plan))
    for method in remainderings:
        found = method.residues(matrix.to_dense(), PRIMES[:2], Monitor())
        assert found == [expected % p for p in PRIMES[:2]]
    for solving in solvings:
        assert 0 < solving.seconds_per_bit(1) <= solving.seconds_per_bit(16) < 1
        approximation = solving.system(matrix, Monitor()).approximate_inverse()
        assert (approximation is None) == (solving.name in PADIC_ONLY)


@pytest.mark.parametrize(
    ("family", "names"),
    [
        ("grid:60", ("sparse elimination", "sparse factorisation")),
        ("trefethen:20000", ("Wiedemann", "Gauss-Seidel")),
        ("sparse20:600", ("sparse elimination", "modular sparse factorisation")),
        ("sparse20:20000", ("Wiedemann", "block projections")),
    ],
)
def test_the_cheapest_methods_suit_the_matrix(family, names):
    assert cheapest(compressed(families.make(family))) == names


@pytest.mark.parametrize("memory", [48 * 2**20, 64 * 2**20])
def test_block_projections_leave_room_for_the_lifting(memory):
    matrix = compressed(families.make("sparse20:5000"))
    _, chosen = plan(matrix, hadamard_bits(matrix), memory, Monitor())
    assert chosen.solving.name == "block projections" and chosen.block.cost.memory <= memory


def test_a_shuffled_laplacian_is_still_factored():
    rng, array = np.random.default_rng(0), families.make("triangulation:2000")
    matrix = compressed(array[rng.permutation(1999)][:, rng.permutation(1999)])
    assert cheapest(matrix) == ("sparse elimination", "sparse factorisation")


@pytest.mark.parametrize("memory", [0, 2**19, 2**20, 2**21, 2**22])
@pytest.mark.parametrize("family", ["grid:50", "trefethen:1000", "sparse20:500"])
def test_planning_stays_within_memory_and_always_offers_wiedemann(family, memory):
    matrix = compressed(families.make(family))
    with allocating_at_most(memory + 2**12):
        remainderings, _ = sparse_methods(matrix, memory, math.inf, Monitor())
    assert "Wiedemann" in [method.name for method in remainderings]


@pytest.mark.parametrize(
    ("family", "scale"), [("grid:30", 1), ("trefethen:500", 1), ("grid:15", 3**50)]
)
def test_methods_stay_within_their_ceilings(family, scale):
    matrix = compressed(families.make(family), scale)
    remainderings, solvings = sparse_methods(matrix, PLENTY, math.inf, Monitor())
    for method in remainderings:
        with allocating_at_most(method.cost.memory - len(pickle.dumps(method))):
            method.residues(matrix, PRIMES, Monitor())
    for solving in solvings:
        with allocating_at_most(solving.setup.memory - len(pickle.dumps(solving))):
            system = solving.system(matrix, Monitor())
            block = system.sides.pack(np.ones((16, matrix.n)))
            if approximation := system.approximate_inverse():
                approximation.solve(block)
            del approximation
            system.multiply(system.modular_inverse(PRIMES[0])(block))


@pytest.mark.parametrize("size", [1, 2, 30])
def test_decomposition_stays_within_its_ceiling(size):
    block = np.random.default_rng(0).integers(2**40, 2**62, (size, size))
    matrix = compressed(sp.kron(sp.eye_array(30_000 // size**2, dtype=np.int64), block, "csr"))
    with allocating_at_most(structure_memory(matrix.n, len(matrix.entries))):
        decompose(matrix, Monitor())


def test_scipy_is_not_loaded():
    code = f"import sys, {sparse_methods.__module__}; sys.exit('scipy.linalg' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
