"""The compiled determinants: by minors, by remaindering in lanes, and by lifting above order 80."""

import math
import random
from itertools import islice

import numpy as np
import pytest
from flint import fmpz, fmpz_mat, nmod_mat

from introdet_engine.kernels.small.direct import LARGEST, determinant, determinants
from tests.support.matrices import KINDS, flint_det, planted, seeded, times, uniform

TYPES = ("i1", "u1", "i2", ">i2", "u2", "i4", "u4", ">u4", "i8", ">i8", "u8", ">u8")
MODULUS = 2**62 - 57
FIRST_PRIMES = list(islice((p for p in range(2**24, 0, -1) if fmpz(p).is_prime()), 40))


def answers(stack):
    return [flint_det([[int(x) for x in row] for row in rows]) for rows in stack.tolist()]


def residue(array):
    """Where FLINT's whole determinant would take too long."""
    return int(nmod_mat(fmpz_mat(array.tolist()), MODULUS).det())


def one(rows, **options):
    (value,) = determinants(np.array([rows], np.int64), None, **options)
    return value


def sylvester(doublings):
    """Its determinant is Hadamard's bound."""
    rows = np.ones((1, 1), np.int64)
    for _ in range(doublings):
        rows = np.block([[rows, rows], [rows, -rows]])
    return rows


def awkward_stack(code, n):
    """Of every width, so that neighbouring lanes need different numbers of primes."""
    rng, native = np.random.default_rng(n), np.dtype(code).newbyteorder("=")
    ends = np.array([np.iinfo(native).min, np.iinfo(native).max], native)
    stack = rng.integers(*ends, (11, n, n), native, endpoint=True)
    stack[1], stack[2], stack[3, :, n // 2] = rng.choice(ends, (n, n)), 0, stack[3, :, 0]
    stack[4] *= rng.random((n, n)) < 2 / n
    stack[5] = np.diag(rng.choice(ends, n) | 1)[rng.permutation(n)]
    for rows in stack[6:]:
        rows >>= int(rng.integers(8 * native.itemsize))
    return stack.astype(code)


@pytest.mark.parametrize("code", TYPES)
def test_every_type_to_its_ends(code):
    for n in (1, 2, 3, 4, 5, 7, 8, 9, 14):
        stack = awkward_stack(code, n)
        expected = answers(stack)
        assert determinants(stack, None) == list(map(determinant, stack)) == expected


@pytest.mark.parametrize("code", ["i1", ">i4", "i8", "u8"])
def test_lifting_to_the_ends_of_a_type(code):
    stack = awkward_stack(code, 83)[:6]
    assert [value % MODULUS for value in determinants(stack, None)] == list(map(residue, stack))


@pytest.mark.parametrize("n", [3, 6, 85])
def test_any_layout(n):
    stack = np.random.default_rng(n).integers(-99, 100, (3, n, n))
    expected, spaced = answers(stack), np.zeros((3, 2 * n, 3 * n), np.int16)
    spaced[:, ::2, ::3] = stack
    unaligned = np.frombuffer(b"\0" + stack.tobytes(), stack.dtype, offset=1).reshape(stack.shape)
    for view in (stack.mT, stack[:, ::-1, ::-1], spaced[:, ::2, ::3], unaligned, stack.copy("F")):
        assert determinants(view, None) == [determinant(rows, 1) for rows in view] == expected
    assert determinants(np.broadcast_to(stack[0], (5, n, n)), None) == expected[:1] * 5


def test_truth_values_with_zero_pivots_everywhere():
    for n in (2, 4, 5, 8, 13):
        bytes_ = np.random.default_rng(n).choice(np.array([0, 0, 0, 1, 7], np.uint8), (200, n, n))
        assert determinants(bytes_.view(bool), None) == answers(bytes_ != 0)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_matrix(kind):
    for n in (6, 23, 67, 82):
        rows = [[x % 2**40 if abs(x) >= 2**63 else x for x in row] for row in seeded(kind, n, 0)]
        assert one(rows) % MODULUS == residue(np.array(rows))


@pytest.mark.parametrize("doublings", [1, 2, 3, 5, 7])
def test_determinants_that_reach_the_bound(doublings):
    rows, n = sylvester(doublings), 2**doublings
    scales = [2**k - 1 for k in range(1, 64, 1 if n < 100 else 31)]
    stack = np.array([scale * rows for scale in scales])
    unscaled = flint_det(rows.tolist())
    assert determinants(stack, None) == [unscaled * scale**n for scale in scales]
    stack[:, 0] *= -1
    assert determinants(stack, None) == [-unscaled * scale**n for scale in scales]


def test_values_around_half_a_product_of_primes():
    for count in (1, 2):
        half = math.prod(FIRST_PRIMES[:count]) // 2
        for value in (half, half + 1, -half, -half - 1):
            assert one(np.diag([1, 1, value, 1, 1])) == value


@pytest.mark.parametrize("n", [45, 90])
@pytest.mark.parametrize("unlucky", [1, 3, 8, 40])
@pytest.mark.parametrize("repeats", [1, 2])
def test_primes_that_divide_the_determinant(n, unlucky, repeats):
    """With all of the first lanes unlucky, the matrix looks singular until a lifting fails."""
    values = (FIRST_PRIMES[:unlucky] * repeats + [-1] * n)[:n]
    assert one(planted(values, random.Random(n))) == math.prod(values)


def test_a_determinant_that_is_a_high_power_of_the_lifting_prime():
    """The lifting of a kernel vector is exact for all but its last few steps."""
    n, p = 90, FIRST_PRIMES[0]
    rows = np.diag([p] * (n - 7) + FIRST_PRIMES[1:8]) + np.diag([1] * (n - 8) + [0] * 7, 1)
    assert one(rows) == math.prod(rows.diagonal().tolist())


@pytest.mark.parametrize("rank", [1, 41, 129])
def test_singular_matrices_need_no_further_primes(rank):
    rng = random.Random(rank)
    rows = times(uniform(130, rank, 9, rng), uniform(rank, 130, 2**20, rng))
    assert one(rows, patience=0) == 0


def test_a_usual_matrix_needs_no_further_primes():
    array = np.random.default_rng(0).integers(-8, 9, (203, 203))
    assert one(array, patience=0) == flint_det(array.tolist())


def test_many_invariant_factors_can_exhaust_the_patience():
    usual = np.random.default_rng(0).integers(-8, 9, (90, 90))
    stack = np.array([usual, 1024 * usual, usual])
    assert determinants(stack, None, 0) == answers(stack[:1])
    assert determinants(stack, None, 1) == answers(stack)


@pytest.mark.parametrize(("count", "n"), [(600_000, 2), (6000, 30), (1, 400)])
def test_long_work_shows_progress_and_can_be_stopped(count, n):
    stack = np.broadcast_to(np.random.default_rng(n).integers(-8, 9, (n, n)), (count, n, n))
    seen = []
    assert len(set(determinants(stack, seen.append))) == 1
    assert seen == sorted(seen) and 0 == seen[0] < seen[-1] <= 1

    def stop(fraction):
        if fraction:
            raise KeyError

    with pytest.raises(KeyError):
        determinants(stack, stop)


def test_empty_stacks_and_matrices():
    assert determinants(np.zeros((0, 9, 9), int), None) == []
    assert determinants(np.zeros((3, 0, 0), int), None) == [1, 1, 1]


@pytest.mark.parametrize(
    "array",
    [
        np.eye(3)[None],
        np.eye(3, dtype=int),
        np.ones((1, 2, 3), int),
        np.broadcast_to(1, (1, LARGEST + 1, LARGEST + 1)),
    ],
)
def test_what_is_no_stack(array):
    with pytest.raises(ValueError, match="not a stack"):
        determinants(array, None)


def test_lists_and_tuples():
    rows = [[-(2**63), 2**63 - 1, True], (3, False, 5), [-7, 11, 2**62]]
    expected = flint_det([list(map(int, row)) for row in rows])
    assert determinant(rows) == determinant(tuple(rows)) == expected


class Tagged(int):
    pass


@pytest.mark.parametrize(
    "other",
    [
        *([], [[]], [1], [[1, 2]], [[1, 2], [3]], [[1.5]], [["1"]], [[Tagged(1)]], "1", None),
        *(
            np.zeros((2, 2), code)
            for code in ("f2", ">f8", "c8", "S1", "U1", "M8[s]", "m8[s]", "i4,i4")
        ),
        *(np.zeros(shape, int) for shape in ((), (2,), (2, 3), (2, 2, 2), (0, 0))),
        np.ma.array([[1]], mask=True),
        np.broadcast_to(np.int8(1), (10**6, 10**6)),
    ],
)
def test_anything_else_is_left_to_the_general_route(other):
    assert determinant(other) is None


def test_what_would_take_too_long_is_left_too():
    array = np.random.default_rng(0).integers(-(2**62), 2**62, (70, 70))
    assert determinant(array) is determinant(array.tolist()) is None
    assert determinant(array, 1) == flint_det(array.tolist())
