"""Objects that are known by what they offer. Stand-ins take the place of the heavy libraries."""

from fractions import Fraction
from types import SimpleNamespace

import flint
import mpmath
import numpy as np
import pytest
import sympy

from introdet import MatrixError, det_many_sync, det_sync, solve_sync

ROWS = [[2, 0, 7], [1, 5, 0], [3, 4, 9]]


def indexed(rows, **members):
    """An object with entries at [i, j], and these other members."""
    members["__getitem__"] = lambda _, at: rows[at[0]][at[1]]
    return type("Indexed", (), members)()


def like_sage(rows, characteristic):
    return indexed(
        rows,
        nrows=lambda _: len(rows),
        ncols=lambda _: len(rows),
        base_ring=lambda _: SimpleNamespace(characteristic=lambda: characteristic),
        __array__=lambda _, **__: np.array(rows, float),
    )


class FieldClass(type):
    characteristic = property(lambda _: 7)


class LikeGalois(np.ndarray, metaclass=FieldClass):
    pass


@pytest.mark.parametrize(
    "matrix",
    [
        mpmath.matrix(ROWS),
        mpmath.fp.matrix(ROWS),
        mpmath.mp.clone().matrix(ROWS),
        sympy.Array(ROWS),
        sympy.ImmutableSparseNDimArray(ROWS),
        indexed(ROWS, nrows=3, ncols=3),  # fpylll
        indexed(ROWS, shape=(3, 3)),  # igraph
        like_sage(ROWS, 0),
    ],
)
def test_a_size_and_entries_make_a_matrix(matrix):
    assert det_sync(matrix) == 13


def test_a_size_and_entries_make_right_sides():
    columns = indexed([row[:2] for row in ROWS], nrows=3, ncols=2)
    solution = solve_sync(ROWS, columns)
    assert (solution.numerators, solution.denominator) == ([[1, 0], [0, 1], [0, 0]], 1)


def test_entries_are_not_taken_through_floats():
    third = SimpleNamespace(is_Rational=True, p=1, q=3)  # symengine
    assert det_sync(like_sage([[third, 0], [0, 2**70 + 1]], 0)) == Fraction(2**70 + 1, 3)


def test_mpmath_is_exact_within_its_precision():
    with pytest.raises(MatrixError, match="may have been rounded"):
        det_sync(mpmath.matrix([[2**70]]))
    with mpmath.workprec(100):
        assert det_sync(mpmath.matrix([[2**70 + 1]])) == 2**70 + 1


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (mpmath.matrix(2, 3), "2×3"),
        (sympy.Array([ROWS]), "2 dimensions"),
        (sympy.Array([[sympy.Symbol("x")]]), "row 0, column 0"),
        (mpmath.iv.matrix(ROWS), "row 0, column 0"),
    ],
)
def test_refusals(matrix, message):
    with pytest.raises(MatrixError, match=message):
        det_sync(matrix)


OVER_GF7 = np.array(ROWS).view(LikeGalois)


@pytest.mark.parametrize(
    "call",
    [
        lambda: det_sync(OVER_GF7),
        lambda: det_sync(list(OVER_GF7)),
        lambda: det_sync([[OVER_GF7[0, 0, ...]]]),
        lambda: det_sync(like_sage(ROWS, 7)),
        lambda: det_sync(flint.nmod_mat(ROWS, 7)),
        lambda: det_many_sync(OVER_GF7[None]),
        lambda: solve_sync(ROWS, OVER_GF7[0]),
    ],
)
def test_finite_rings_are_refused(call):
    with pytest.raises(MatrixError, match="finite field"):
        call()
