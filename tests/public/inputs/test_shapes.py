"""Every kind of object is taken in any shape, and refused as a square when it is none."""

import pickle
from fractions import Fraction

import flint
import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import sparse

from introdet._inputs import NotSquare, is_quick, take_in
from introdet._inputs.triplets import Triplets
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import MatrixError


def triplets(array):
    return Triplets.from_items(array.shape, np.ndenumerate(array), "refuse")


def unlike_columns(array):
    return pd.DataFrame(array).astype({0: float} if array.shape[1] else {})


FORMS = [
    np.array,
    np.asfortranarray,
    np.ma.array,
    lambda array: array.astype(float),
    lambda array: array.astype(object),
    pd.DataFrame,
    unlike_columns,
    triplets,
    sparse.coo_array,
    sparse.csr_array,
    sparse.csc_matrix,
    sparse.dok_array,
    sparse.lil_array,
    lambda array: sparse.csr_array(array.astype(float)),
    lambda array: sympy.Matrix(*array.shape, array.ravel().tolist()),
    lambda array: sympy.SparseMatrix(*array.shape, array.ravel().tolist()),
    lambda array: sympy.Matrix(*array.shape, array.ravel().tolist()).to_DM(),
    lambda array: flint.fmpz_mat(*array.shape, array.ravel().tolist()),
    lambda array: flint.fmpq_mat(*array.shape, array.ravel().tolist()),
]


def restored(taken):
    """The nonzero entries of the input, by their places."""
    values = taken.matrix.to_dense().objects()
    rows = range(len(values)) if taken.rows is None else taken.rows
    columns = range(values.shape[1]) if taken.columns is None else taken.columns
    return {
        (rows[i], columns[j]): Fraction(value, taken.scales[i])
        for (i, j), value in np.ndenumerate(values)
        if value
    }


def nonzero(array):
    return {place: Fraction(value) for place, value in np.ndenumerate(array) if value}


@pytest.mark.parametrize("shape", [(2, 5), (5, 2), (1, 3), (0, 3), (3, 0)])
def test_every_form_in_every_shape(shape):
    array = np.random.default_rng(1).integers(-4, 5, shape)
    forms = [convert(array) for convert in FORMS]
    for given in forms + [array.tolist(), list(array)] * bool(len(array)):
        taken = take_in(given, square=False)
        assert taken.shape == taken.matrix.shape == shape
        assert taken.is_whole and restored(taken) == nonzero(array)
        with pytest.raises(NotSquare, match=r"rank, smith_form and nullspace") as refusal:
            take_in(given)
        assert pickle.loads(pickle.dumps(refusal.value)).shape == shape


@pytest.mark.parametrize("shape", [(3, 23_000), (23_000, 3)])
def test_more_than_one_block(shape):
    array = np.random.default_rng(2).integers(-400, 500, shape)
    frame = unlike_columns(array) if len(array) > 3 else pd.DataFrame(array)  # columns are slow
    for given in (array, np.asfortranarray(array), array.tolist(), frame):
        assert np.array_equal(take_in(given, square=False).matrix.small, array)
    array[:, 0] = 1
    for given in (array / 4, sparse.csr_array(array / 4)):
        taken = take_in(given, "exact", square=False)
        assert np.array_equal(taken.matrix.to_dense().small, array)
        assert taken.denominator == 4 ** len(array)


def test_the_place_of_a_bad_entry_in_a_wide_matrix():
    array = np.array([[1, 2, 3, 4], [5, 6, 0.5, 8]])
    for given in (array, np.ma.masked_less(array, 1), sparse.coo_array(array), array.tolist()):
        with pytest.raises(MatrixError, match="row 1, column 2 "):
            take_in(given, square=False)
    for ragged in ([[1, 2, 3], [4, 5]], [[], [1]]):
        with pytest.raises(MatrixError, match=r"row 1 .* entries"):
            take_in(ragged, square=False)


@pytest.mark.parametrize("shape", [(10**8, 10**8), (10**8, 9), (9, 10**8)])
@pytest.mark.parametrize("values", [[5, -2, 3, 4], [0.5, 1, 0.25, 2], [2**62, 7, 2**62, 1]])
@pytest.mark.parametrize("twice", [False, True])
def test_a_huge_thin_matrix_keeps_only_its_occupied_lines(shape, values, twice):
    rows, columns = [shape[0] - 1, 2, shape[0] - 1, 2], [4, shape[1] - 1, 4 if twice else 0, 0]
    expected = dict.fromkeys(zip(rows, columns, strict=True), 0)
    for row, column, value in zip(rows, columns, values, strict=True):
        expected[row, column] += Fraction(value)
    listed = sparse.coo_array((values, (rows, columns)), shape)
    for given in (listed, Triplets.from_items(shape, expected.items(), "exact")):
        taken = take_in(given, "exact", square=False)
        assert (taken.shape, taken.matrix.shape) == (shape, (2, 3))
        assert restored(taken) == expected
        if shape[0] == shape[1]:
            square = take_in(given, "exact")
            assert (square.shape, restored(square), square.is_whole) == (shape, {}, taken.is_whole)


def test_a_claim_of_size_with_no_entries_allocates_nothing():
    for given in (sparse.coo_array((10**8, 7)), np.empty((10**8, 0)), sympy.zeros(10**8, 0)):
        taken = take_in(given, square=False)
        assert (taken.shape, taken.matrix.nbytes < 100) == (given.shape, True)


def test_the_limits_count_places_so_a_thin_array_may_be_long():
    assert take_in(np.ones((200_000, 2), bool), square=False).shape == (200_000, 2)
    for given in (np.broadcast_to(1, (10**4, 10**7)), sparse.coo_array((2, 10**9))):
        with pytest.raises(MatrixError, match="limit"):
            take_in(given, square=False)


def test_the_monitor_can_abandon_any_form():
    class Impatient(Monitor):
        def step(self, fraction=None, phase=None):
            raise InterruptedError

    array = np.ones((70, 1000), int)
    for given in (array, array.tolist(), array / 2, sparse.coo_array(array), triplets(array[:2])):
        with pytest.raises(InterruptedError):
            take_in(given, "exact", Impatient(), square=False)


def test_quickness_in_any_shape():
    assert all(map(is_quick, [[[1, 2, 3]], [[]], np.ones((3, 9)), sparse.coo_array((3, 900))]))
    assert not is_quick([[0] * 10**6])
    assert not is_quick([[Fraction(1, 2)]] + [[0]] * 15_000)
    assert not is_quick(sparse.coo_array((3, 10**6)))


@pytest.mark.parametrize(("last", "quick"), [(-(2**15), True), (2**15, False), (-(2**63), False)])
def test_a_large_array_is_quick_only_if_its_narrow_copy_is_small(last, quick):
    array = np.zeros((2000, 2000), np.int64)
    array[-1, -1] = last
    assert is_quick(array) == quick
