"""Each row of B meets its own row of A: by label, and where empty rows were cut out."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from introdet import MatrixError, SingularMatrix, solve_sync
from introdet._inputs import take_in
from introdet._inputs.right_sides import is_quick_side, take_sides
from introdet_engine.errors import NoSolution

ROWS = [[Fraction(1, 2), 0, 0], [0, 1, 0], [0, 0, 1]]
HUGE = 10**8


def solved(of_matrix, of_sides):
    """The solution for B = (1, 2, 3) with these labels, the same as a series and as a frame."""
    frame, series = pd.DataFrame(ROWS, of_matrix), pd.Series([1, 2, 3], of_sides)
    found = solve_sync(frame, series).fractions()
    block = solve_sync(frame, pd.DataFrame({"p": series, "q": series / 1}, of_sides)).fractions()
    assert block == [[x, x] for x in found]
    return found


@pytest.mark.parametrize(
    "labels", [["a", "b", "c"], [0, 1, 2], pd.MultiIndex.from_arrays([[1, 1, 2], list("xyx")])]
)
def test_the_same_labels_in_another_order_are_aligned(labels):
    labels = pd.Index(labels) if isinstance(labels, list) else labels
    assert solved(labels, labels[[1, 2, 0]]) == [6, 1, 2]


@pytest.mark.parametrize(
    ("of_matrix", "of_sides"),
    [
        (None, None),
        (list("aab"), list("aab")),
        (list("abc"), None),
        (None, list("abc")),
        (list("abc"), list("xyz")),
        (list("abc"), list("abd")),
        ([1, 2, 3], None),
        ([1.0, np.nan, 2.0], [1.0, np.nan, 2.0]),
    ],
)
def test_labels_that_say_nothing_else_leave_the_positions(of_matrix, of_sides):
    assert solved(of_matrix, of_sides) == [2, 2, 3]


@pytest.mark.parametrize(
    ("of_matrix", "of_sides"),
    [
        (list("aab"), list("aba")),
        (list("abc"), list("bad")),
        (list("abc"), list("abb")),
        (None, [2, 0, 1]),
        ([2, 0, 1], None),
        ([1.0, np.nan, 2.0], [2.0, np.nan, 1.0]),
    ],
)
def test_doubtful_labels_are_refused(of_matrix, of_sides):
    with pytest.raises(MatrixError, match=r"B: its labels .* B\.loc\[A\.index\]"):
        solved(of_matrix, of_sides)


def test_the_sides_of_a_rectangle_are_scaled_with_its_rows():
    taken = take_in([[Fraction(1, 3), 1], [1, 1], [0, Fraction(1, 2)]], square=False)
    sides = take_sides([[1, Fraction(1, 5)], [Fraction(1, 2), 0], [7, 1]], taken)
    assert sides.vectors.tolist() == [[30, 5, 140], [6, 0, 20]]
    assert (sides.denominator, sides.is_vector) == (10, False)
    with pytest.raises(MatrixError, match="it has 2 rows, and A has 3"):
        take_sides([1, 2], taken)


def test_sides_follow_a_matrix_that_was_cut_down():
    given = sparse.coo_array(([1, 0.5], ([7, HUGE - 1], [0, 1])), (HUGE, 2))
    taken = take_in(given, "exact", square=False)
    sides = sparse.coo_array(([3, 1, -1], ([HUGE - 1, 5, 5], [2, 0, 0])), (HUGE, 3))
    assert take_sides(sides, taken).vectors.tolist() == [[0, 0], [0, 0], [0, 6]]
    with pytest.raises(NoSolution):
        take_sides(sparse.coo_array(([3], ([8], [0])), (HUGE, 1)), taken)


def test_a_dense_side_of_a_wide_matrix_that_was_cut_down():
    taken = take_in(sparse.coo_array(([1], ([1], [9])), (3, HUGE)), square=False)
    assert take_sides([0, 4, 0], taken).vectors.tolist() == [[4]]
    with pytest.raises(NoSolution):
        take_sides([0, 4, 1], taken)


def test_a_huge_thin_square_has_no_sides():
    with pytest.raises(SingularMatrix):
        take_sides([1], take_in(sparse.coo_array((HUGE, HUGE))))


def test_quickness_follows_the_size_of_the_sides():
    assert all(map(is_quick_side, [[], [1, 2], [[1], [2]], np.ones(9), np.eye(400, dtype=int)]))
    assert not any(map(is_quick_side, [[1] * 10**5, [1 << 10**8], np.ones(10**6, int), 5]))


def test_sides_beyond_one_block():
    block = np.random.default_rng(1).integers(-999, 999, (300, 250)).astype(object)
    block[7, 249], block[299, 3], block[0, 0] = -(2**70), 2**300, Fraction(1, 3)
    taken = take_in([[Fraction(1, row + 1)] for row in range(300)], square=False)
    sides = take_sides(block, taken)
    assert sides.denominator == 3 and {type(entry) for entry in sides.vectors.flat} == {int}
    assert np.array_equal(sides.vectors, 3 * block.T * np.arange(1, 301, dtype=object))


def test_sides_that_only_list_their_entries_or_have_sparse_rows():
    class Tensor:
        def tolist(self):
            return [[254, 0], [0, 1]]

    class TensorRow:
        ndim = 1

        def tolist(self):
            return [0, 1]

    twice, once = (np.int8([127, 127]), ([0, 0],)), np.int8([0, 1])
    rows = [sparse.coo_array(twice, (2,)), sparse.coo_array(once)]
    mixed = [rows[0], sparse.coo_array(np.array([0.0, 1.0]))]
    plain = [[rows[0], [0, 1]], [np.array([254, 0]), rows[1]], [rows[0], TensorRow()]]
    for sides in (Tensor(), rows, mixed, *plain):
        assert solve_sync([[2, 0], [0, 1]], sides) == ([[127, 0], [0, 1]], 1)
    halves = [[254, 0], sparse.coo_array(np.array([0, 0.5]))]
    assert solve_sync([[2, 0], [0, 1]], halves, floats="exact") == ([[254, 0], [0, 1]], 2)
    with pytest.raises(MatrixError, match="B: row 1, column 1"):
        solve_sync([[2, 0], [0, 1]], halves)
    with pytest.raises(MatrixError, match=r"B: row 1 .* has 3 entries"):
        solve_sync([[2, 0], [0, 1]], [rows[0], [0, 1, 2]])
