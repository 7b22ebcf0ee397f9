"""Each row is scaled by the least multiplier that makes it whole, whatever holds its entries."""

import ctypes
import math
import platform
import random
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import sparse

from introdet import MatrixError, det_many_sync, det_sync
from introdet._inputs import take_in
from introdet_engine.matrix.digest import matrix_digest
from introdet_engine.matrix.matrices import DenseMatrix
from tests.support.matrices import flint_fraction_det

FLOAT_TYPES = [np.float16, np.float32, np.float64, np.longdouble]


def exactly(rows):
    return [[Fraction(*entry.as_integer_ratio()) for entry in row] for row in rows]


def assert_cleared(given, fractions):
    multipliers = [math.lcm(*(entry.denominator for entry in row)) for row in fractions]
    rows = [
        [int(m * entry) for entry in row] for m, row in zip(multipliers, fractions, strict=True)
    ]
    matrix, scales, *_ = take_in(given, "exact", square=False)
    assert [scales[i] for i in range(len(rows))] == multipliers
    assert scales.product() == math.prod(multipliers)
    assert matrix.to_dense().objects().tolist() == rows
    assert matrix_digest(matrix) == matrix_digest(DenseMatrix.from_array(np.array(rows, object)))


@contextmanager
def subnormals_flushed():
    if (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"):
        pytest.skip("the layout of this platform's fenv_t is not known")
    library, usual = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    library.fegetenv(usual)
    library.fesetenv((ctypes.c_uint32 * 8)(*usual[:7], usual[7] | 0x8040))  # MXCSR's FTZ and DAZ
    try:
        yield
    finally:
        library.fesetenv(usual)


def far_apart(kind, n, seed=1):
    """Full mantissas over the whole range of exponents, with the extremes and some zeros."""
    rng, limits = np.random.default_rng(seed), np.finfo(kind)
    exponents = rng.integers(limits.minexp - limits.nmant, limits.maxexp, (n, n))
    array = np.ldexp(rng.uniform(-3, 3, (n, n)).astype(kind) / 3 * kind(0.99), exponents)
    array[0, :3] = limits.smallest_subnormal, -limits.max, -0.0
    array[1] = rng.integers(-3, 4, n)
    return array


@pytest.mark.parametrize("bits", [3, 25, 62, 70, 3000, 20_000])
def test_fractions_of_every_width(bits):
    rng = random.Random(bits)
    rows = [
        [Fraction(rng.getrandbits(bits) - 4, rng.getrandbits(bits) + 1) for _ in range(4)]
        for _ in range(4)
    ]
    for given in (rows, sympy.Matrix(rows), sympy.SparseMatrix(rows)):
        assert_cleared(given, rows)


@pytest.mark.parametrize("width", [20, 200])
def test_long_rows_of_short_denominators(width):
    """Their common multiple takes a few words, or so many that FLINT finds it."""
    rng = random.Random(width)
    numerators = [0, 1, -(2**63), 2**63, -(2**200), 2**40]
    rows = [
        [Fraction(rng.choice(numerators), rng.getrandbits(bits) + 1) for _ in range(width)]
        for bits in (8, 31, 62)
    ]
    assert_cleared(rows, rows)


def test_decimals_in_every_notation():
    texts = ["0.10", "-2.500", "-0", "0.000", "1E+3", "-1.25E-30", "7", "0.0625", "-.2"]
    texts += ["9" * 18, "9" * 19, "-0." + "9" * 15, "1E-300", "1" * 300 + ".50", "0E-7", "12.5"]
    rows = [[Decimal(text) for text in texts[i : i + 4]] for i in range(0, 16, 4)]
    assert_cleared(rows, exactly(rows))


@pytest.mark.parametrize("kind", FLOAT_TYPES)
def test_floats_of_every_type_and_exponent(kind):
    array = far_apart(kind, 5)
    fractions, swapped = exactly(array), array.astype(array.dtype.newbyteorder())
    for given in (array, swapped, list(array), np.asfortranarray(array), pd.DataFrame(array)):
        assert_cleared(given, fractions)
    if kind is not np.float16:  # which SciPy does not hold
        assert_cleared(sparse.csc_array(array), fractions)
    assert det_sync(array, floats="exact") == flint_fraction_det(fractions)


@pytest.mark.parametrize("kind", FLOAT_TYPES)
@pytest.mark.parametrize("other", [1, 0.5])
def test_subnormals_on_a_thread_that_flushes_them(kind, other):
    least, normal = np.finfo(kind).smallest_subnormal, np.finfo(kind).smallest_normal
    array = np.array([[-12 * least, 0, 1], [normal - least, other, -0.0], [3, least, 2]], kind)
    fractions, swapped = exactly(array), array.astype(array.dtype.newbyteorder())
    forms = [array, swapped, np.asfortranarray(array), list(array), array.tolist()]
    forms += [] if kind is np.float16 else [sparse.csr_array(array)]
    expected = flint_fraction_det(fractions)
    assert det_many_sync(forms, floats="exact") == [expected] * len(forms)  # starts any threads
    with subnormals_flushed():
        for given in forms:
            assert_cleared(given, fractions)
            with pytest.raises(MatrixError, match=r"row 0, column 0 .* not a whole number"):
                take_in(given)
        assert det_many_sync(array[None], floats="exact") == [expected]


def test_floats_at_the_edge_of_int64():
    rows = [[-(2.0**63), 2.0**63, 1.0], [-(2.0**62), 0.5, 2.0**62], [2.0**63 - 1024, 0.0, 1e300]]
    for given in (rows, np.array(rows)):
        assert_cleared(given, exactly(rows))


def test_floats_beyond_one_block():
    array = np.random.default_rng(1).standard_normal((270, 270)).astype(np.float32)
    array[:250] = np.rint(array[:250])
    for given, dense in ((array, array), (sparse.coo_array(array + 4), array + 4)):
        reference = take_in(dense.tolist(), "exact")
        taken = take_in(given, "exact")
        assert matrix_digest(taken.matrix) == matrix_digest(reference.matrix)
        assert taken.denominator == reference.denominator


def test_duplicate_floats_are_summed_exactly():
    given = sparse.coo_array(([1e30, 0.1, 0.5, 0.5], ([0, 0, 1, 1], [0, 0, 1, 1])))
    assert_cleared(given, [[Fraction(1e30) + Fraction(0.1), Fraction(0)], [Fraction(0), 1]])


@pytest.mark.parametrize("kind", [sympy.Float, gmpy2.mpfr, mpmath.mpf])
def test_floats_of_other_libraries(kind):
    rows = [[0.1, -3e200, 4.0], [0.0, -5e-300, 0.75], [1.0, 2.0, -6.0]]
    assert_cleared([[kind(entry) for entry in row] for row in rows], exactly(rows))
    with pytest.raises(MatrixError, match=r"row 0, column 0 .* limit"):
        take_in([[kind(2) ** 10**7]], "exact")


@pytest.mark.parametrize("convert", [list, np.array, sparse.csr_array, pd.DataFrame])
def test_refusals_name_the_place_and_the_option(convert):
    for bad in (math.nan, -math.inf):
        with pytest.raises(MatrixError, match=r"row 1, column 0 .* not a finite"):
            det_sync(convert([[0.5, 1.0], [bad, 2.0]]), floats="exact")
    for inexact in (0.5, 1e300):
        with pytest.raises(MatrixError, match=r'row 1, column 0 .* floats="exact"'):
            det_sync(convert([[1.0, 1.0], [inexact, 2.0]]))


def test_the_value_is_an_int_only_if_every_float_is_whole():
    assert repr(det_sync(np.array([[2.0**70, 0], [0, 1]]), floats="exact")) == repr(2**70)
    assert repr(det_sync(np.array([[0.5, 0], [0, 2]]), floats="exact")) == repr(Fraction(1))


@pytest.mark.parametrize("n", [1, 3, 7])
def test_stacks_of_floats(n):
    stack = np.random.default_rng(n).standard_normal((40, n, n))
    stack[3], stack[4, 0, 0], stack[5], stack[6, -1] = np.eye(n), 5e-324, 0, stack[6, 0]
    expected = [flint_fraction_det(exactly(matrix)) for matrix in stack]
    for given in (stack, list(stack), stack.tolist()):
        found = det_many_sync(given, floats="exact")
        assert found == expected
        assert [index for index, value in enumerate(found) if type(value) is int] == [3, 5]
    stack[17, n - 1, 0] = math.nan
    with pytest.raises(MatrixError, match=f"matrix 17 .* row {n - 1}, column 0"):
        det_many_sync(stack, floats="exact")


def test_subclasses_of_float():
    class Metres(float):
        pass

    assert det_sync([[Metres(2), 1], [1, Metres(3)]]) == 5
    assert det_sync([[Metres(0.1)]], floats="exact") == Fraction(0.1)
    with pytest.raises(MatrixError, match="not a whole number"):
        det_sync([[Metres(0.1)]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("floats", ["refuse", "exact"])
@pytest.mark.parametrize(("size", "bits"), [(4, 0x7F800001), (8, 0x7FF00000000007A2)])
def test_a_signalling_nan_is_refused_with_no_warning(size, bits, floats):
    stack = np.full((2, 2, 2), bits, f"u{size}").view(f"f{size}")
    for given in (stack, list(stack)):
        with pytest.raises(MatrixError, match=r"matrix 0 .* not a finite"):
            det_many_sync(given, floats=floats)
