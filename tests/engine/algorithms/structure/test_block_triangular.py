import math

import numpy as np
import pytest

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.block_triangular import Decomposition, decompose
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import SparseMatrix
from tests.support.sparse_matrices import (
    KINDS,
    case,
    determinant,
    general,
    scattered,
    shuffled,
    sparse,
)


def recombined(matrix):
    parts = decompose(matrix, Monitor()) or Decomposition(1, (matrix,))
    for block in parts.blocks:
        assert decompose(block, Monitor()) is None
        assert np.array_equal(block.to_dense().to_sparse().columns, block.columns)
    assert type(parts.factor) is int
    return parts.factor * math.prod(determinant(b.to_dense().objects()) for b in parts.blocks)


@pytest.mark.parametrize("kind", KINDS)
def test_blocks_multiply_to_the_determinant(kind):
    _, matrix, expected = case(kind)
    assert recombined(matrix) == expected


def test_signs_of_random_patterns():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n = int(rng.integers(1, 70))
        diagonal = np.diag(rng.random(n) < 0.98) * 9
        array = shuffled(scattered(n, rng.uniform(0.5, 3), rng) + diagonal, rng)
        assert recombined(sparse(array)) == determinant(array)


def test_structural_singularity_needs_no_empty_line():
    array = general(30, np.random.default_rng(0))
    array[:11] = 0
    array[:11, :10] = array[-1] = 1
    assert decompose(sparse(array), Monitor()) == Decomposition(0, ())


def test_the_empty_matrix_has_determinant_one():
    assert decompose(sparse(np.zeros((0, 0), int)), Monitor()) == Decomposition(1, ())


def test_components_of_a_graph_stay_symmetric():
    blocks = decompose(case("disconnected")[1], Monitor()).blocks
    assert [block.n for block in blocks] == [30, 39]
    assert all(is_symmetric(block, Monitor()) for block in blocks)


def test_a_long_chain_of_singletons():
    n = 200_000
    columns = np.stack([np.arange(n), np.arange(n) + 1], axis=1).ravel()[:-1].astype(np.int32)
    starts = np.minimum(2 * np.arange(n + 1), 2 * n - 1)
    matrix = SparseMatrix(n, starts, columns, Entries.from_array(np.full(2 * n - 1, 3)))
    assert decompose(matrix, Monitor()) == Decomposition(3**n, ())


@pytest.mark.parametrize("kind", KINDS)
def test_symmetry_is_recognised(kind):
    array, matrix, _ = case(kind)
    assert is_symmetric(matrix, Monitor()) == np.array_equal(array, array.T)


@pytest.mark.parametrize("other", [2**70 + 1, 2**700, 5])
def test_symmetry_looks_at_wide_entries(other):
    assert not is_symmetric(sparse(np.array([[1, 2**70], [other, 1]], object)), Monitor())
