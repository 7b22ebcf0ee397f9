"""The compiled reader takes small plain objects exactly, and leaves all that is doubtful."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpz_mat
from scipy import sparse

from introdet import det, det_many_sync, det_report_sync, det_sync
from introdet_engine.kernels.small.direct import determinant, plain_entries
from tests.support.matrices import flint_det, flint_fraction_det

WHOLE_FORMS = [
    lambda array: array.astype(float),
    lambda array: array.astype(np.float32, order="F"),
    lambda array: np.repeat(array.astype(float), 2, axis=1)[:, ::2],
    lambda array: array.astype(float).tolist(),
    lambda array: fmpz_mat(array.tolist()),
    lambda array: sparse.csr_array(array.astype(float)),
    sparse.csr_matrix,
    sparse.csc_array,
    sparse.coo_array,
]


def random_fractions(n, above, below, seed=0):
    rng = random.Random(seed)
    return [
        [Fraction(rng.randint(-above, above), rng.randint(1, below)) for _ in range(n)]
        for _ in range(n)
    ]


@pytest.mark.parametrize("convert", WHOLE_FORMS)
def test_whole_numbers_in_every_form(convert):
    for n in (1, 2, 3, 5, 12):
        array = np.random.default_rng(n).integers(-3, 4, (n, n + 2)) * 1000
        value = determinant(convert(array[:, 2:]))
        assert (type(value), value) == (int, flint_det(array[:, 2:].tolist()))
        for part in (array, array.T):
            entries, shape, scales = plain_entries(convert(part))
            assert np.array_equal(entries.reshape(shape), part) and not scales
            assert determinant(convert(part)) is None


@pytest.mark.parametrize("bits", [7, 15, 31])
def test_entries_come_in_the_narrowest_type(bits):
    for value, size in ((2**bits - 1, 1), (-(2**bits), 1), (2**bits, 2), (-(2**bits) - 1, 2)):
        entries, *_ = plain_entries([[0, value]])
        assert (entries.tolist(), 8 * entries.itemsize) == ([0, value], size * (bits + 1))
    assert plain_entries(np.array([[2**63]], np.uint64)) is None


@pytest.mark.parametrize(("kind", "bits"), [(np.float32, 24), (np.float64, 53)])
def test_floats_that_may_not_be_whole_numbers_are_left(kind, bits):
    tiny = np.finfo(kind).smallest_subnormal
    for value in (2**bits, -(2**bits), 0.5, tiny, np.nan, np.inf, 1e30):
        array = np.array([[1, 0], [0, value]], kind)
        assert determinant(array) is plain_entries(array) is None
        assert determinant(sparse.csr_array(array)) is None
    assert determinant(np.array([[-0.0, 1], [1 - 2**bits, 0]], kind)) == 2**bits - 1


@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 20])
@pytest.mark.parametrize(
    ("above", "below"), [(9, 1), (9, 9), (99, 99), (2**63 - 1, 3), (5, 2**31), (2**63 - 1, 2**30)]
)
def test_fractions_in_words_and_beyond(n, above, below):
    rows = random_fractions(n, above, below, n)
    rows[0][0] = 3.0 if n % 2 else -(2**63)
    exact = [list(map(Fraction, row)) for row in rows]
    kind = int if all(entry.denominator == 1 for row in exact for entry in row) else Fraction
    for given in (rows, tuple(map(tuple, rows)), np.array(rows, object)):
        value = determinant(given)
        assert (type(value), value) == (kind, flint_fraction_det(exact))


def test_rows_of_fractions_come_with_their_multipliers():
    rows = [[Fraction(1, 4), 2, Fraction(-5, 6)], [1.0, Fraction(7), 0]]
    entries, shape, scales = plain_entries(rows)
    assert (entries.tolist(), shape, scales) == ([3, 24, -10, 1, 7, 0], (2, 3), [12, 1])
    assert plain_entries([[Fraction(1, 3), 2**62]]) is None
    assert plain_entries([[Fraction(1, 2**32 + 1), Fraction(1, 2**32)]]) is None


def test_a_whole_determinant_of_fractions_is_a_fraction():
    half = Fraction(1, 2)
    assert repr(determinant([[half, 0], [0, 2]])) == repr(Fraction(1))
    assert repr(determinant([[half, half], [1, 1]])) == repr(Fraction(0))
    assert repr(determinant([[Fraction(1, 2**63 - 1)]])) == repr(Fraction(1, 2**63 - 1))


class Share(Fraction):
    pass


@pytest.mark.parametrize(
    "other",
    [
        [[Fraction(1, 2), 0.5], [1, 1]],
        [[Fraction(1, 2), 1], [1]],
        [[Fraction(1, 2), 1], "12"],
        [[Fraction(1, 2**63)]],
        [[Fraction(2**63, 3)]],
        [[Share(1, 2)]],
        random_fractions(30, 9, 2**62),
        fmpz_mat([[2**63]]),
        sparse.coo_array((np.int8([127, 1]), ([0, 0], [0, 0])), (2, 2)),
        sparse.coo_array([1]),
        sparse.coo_array((10**8, 10**8)),
        sparse.csr_array([[1j]]),
        type("csr_array", (), {})(),
    ],
    ids=lambda other: type(other).__name__,
)
def test_anything_doubtful_is_left_to_the_full_intake(other):
    assert determinant(other) is plain_entries(other) is None


async def test_every_call_copes_with_what_the_reader_takes():
    rows, array = random_fractions(3, 9, 9), np.array([[2, 1], [1, 4]])
    forms = [rows, *(convert(array) for convert in WHOLE_FORMS)]
    expected = [flint_fraction_det(rows), *[7] * len(WHOLE_FORMS)]
    assert det_many_sync(forms) == list(map(det_sync, forms)) == expected
    assert [det_report_sync(form).value for form in forms] == expected
    assert [await det(form, timeout=60) for form in forms] == expected
