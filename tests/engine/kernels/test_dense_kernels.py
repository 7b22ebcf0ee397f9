"""The dense kernels at the edge of 2⁵³. test_vector_widths.py repeats this file at each width."""

import os
import random

import numpy as np
import pytest
from flint import nmod_mat

from introdet_engine.algorithms.arithmetic import float_lu
from introdet_engine.algorithms.arithmetic.packed_matrix import (
    PackedFactors,
    PackedMatrix,
    add_product,
    padded_square,
)
from introdet_engine.algorithms.arithmetic.reduction import residues_of
from introdet_engine.algorithms.divisors.lattice import relations
from introdet_engine.algorithms.exact.storjohann import storjohann_determinant
from introdet_engine.algorithms.lifting.dense_system import DenseSystem
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.dense_elimination import modular_determinants
from introdet_engine.kernels.dense import packed_product
from introdet_engine.kernels.dense.lu import eliminate
from introdet_engine.kernels.dense.norms import line_sums
from introdet_engine.kernels.residues import carry, divide, reduce
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import DenseMatrix
from tests.support.matrices import dense_matrix, flint_det, seeded, times, transposed, uniform

LARGEST_USUAL_PRIME, LARGEST_PRIME = 2**23 - 15, 2**26 - 5
PRIMES = [3, 65521, LARGEST_USUAL_PRIME, LARGEST_PRIME]


def whole(floats):
    return floats.astype(np.int64).astype(object)


def value_of(limbs, base):
    return sum(whole(limbs[:, j]) * base**j for j in range(limbs.shape[1]))


def test_the_vectors_are_no_wider_than_asked_for():
    widths = ["portable", "avx2", "avx512"]
    assert widths.index(packed_product.VECTORS) <= widths.index(
        os.getenv("INTRODET_KERNELS", "avx512")
    )


@pytest.mark.parametrize("n", [1, 2, 5, 8, 9, 17, 33, 128, 131])
def test_modular_determinants(n):
    rows = uniform(n, n, 2**40, random.Random(n))
    expected = [int(nmod_mat(rows, prime).det()) for prime in PRIMES]
    assert modular_determinants(dense_matrix(rows), PRIMES, Monitor()) == expected


@pytest.mark.parametrize(
    ("prime", "n"),
    [(LARGEST_PRIME, 7), (LARGEST_PRIME, 70), (2**24 - 3, 128), (LARGEST_USUAL_PRIME, 1100)],
)
def test_elimination_is_exact_when_every_product_is_as_large_as_can_be(prime, n):
    """L·U for unit triangles full of one odd residue near p/2: no sum ever cancels."""
    h = (prime // 2 - 1) | 1
    i, j = np.indices((n, n))
    matrix = (np.minimum(i, j) * (h * h % prime) + np.where(i == j, 1, h)) % prime
    assert modular_determinants(DenseMatrix.from_array(matrix), [prime], Monitor()) == [1]


@pytest.mark.parametrize("prime", PRIMES)
@pytest.mark.parametrize("rank", [1, 9, 39])
def test_elimination_reveals_the_rank(prime, rank):
    rng = random.Random(rank)
    rows = times(uniform(40, rank, 1, rng), uniform(rank, 40, 1, rng))
    for line in rng.sample(range(40), 5):
        rows[line] = [0] * 40
    balanced = (np.array(rows) + prime // 2) % prime - prime // 2
    found, determinant, across, down = eliminate(balanced.astype(float), prime, prime, float)
    assert (found, determinant) == (nmod_mat(rows, prime).rank(), 0)
    assert flint_det(balanced[down[:found]][:, across[:found]].tolist()) % prime


@pytest.mark.parametrize("n", [1, 49, 110])
def test_modular_inverses(n):
    rows, prime = uniform(n, n, 2**30, random.Random(n)), LARGEST_USUAL_PRIME
    inverse = whole(DenseSystem(dense_matrix(rows), Monitor()).modular_inverse(prime)(np.eye(n)).T)
    assert nmod_mat(inverse.tolist(), prime) == nmod_mat(rows, prime).inv()


@pytest.mark.parametrize("bits", [7, 15, 31, 63, 64, 79, 80, 1000, 70_000])
def test_entries_are_reduced_exactly(bits):
    heaviest_limbs = -sum(2**15 << place for place in range(0, bits - 16, 16))
    values = [0, 1, -(2**bits), 2**bits - 1, heaviest_limbs]
    values += uniform(1, 20, 2**bits - 1, random.Random(bits))[0]
    moduli = [2, 2**24, *PRIMES]
    reduced = residues_of(Entries.from_ints(values), moduli, Monitor())
    for modulus, residues in zip(moduli, reduced, strict=True):
        assert np.abs(residues).max() <= modulus // 2 + 2
        assert not ((whole(residues) - np.array(values, object)) % modulus).any()


@pytest.mark.parametrize("modulus", [5, 2**24, *PRIMES[1:]])
def test_floats_are_reduced_exactly_up_to_the_limit(modulus):
    top = 2**53 - modulus
    values = np.concatenate([top - np.arange(50), np.random.default_rng(0).integers(0, top, 51)])
    values = np.concatenate([values, -values])
    residues = values.astype(float)
    reduce(residues, modulus)
    assert np.abs(residues).max() <= modulus // 2 + 2
    assert not ((whole(residues) - values) % modulus).any()


def test_carrying_and_dividing_keep_the_value():
    limbs = np.random.default_rng(0).integers(-(2**52), 2**52, (3, 5, 19)).astype(float)
    value, remainder = value_of(limbs, 2**16), np.empty((3, 19))
    divide(quotient := limbs.copy(), 2**16, LARGEST_USUAL_PRIME, remainder)
    assert (value_of(quotient, 2**16) * LARGEST_USUAL_PRIME + whole(remainder) == value).all()
    carry(limbs, 2**16)
    assert (value_of(limbs, 2**16) == value).all() and np.abs(limbs[:, :-1]).max() <= 2**15


@pytest.mark.parametrize("kind", [np.int8, np.int16, np.int32, np.float64])
@pytest.mark.parametrize(("height", "width"), [(1, 1), (25, 257), (50, 31)])
def test_thin_products_are_exact_up_to_the_limit(kind, height, width):
    rng, size = np.random.default_rng(height), 2 ** min(31, 8 * np.dtype(kind).itemsize - 1)
    matrix = rng.integers(-size, size, (height, width))
    matrix[0] = -size
    packed, top = PackedMatrix.of(matrix, kind, Monitor()), 2**53 // (size * width)
    for count in (1, 3, 4, 8, 13, 37):
        block = rng.integers(-top, top + 1, (count, width))
        block[0] = top
        assert np.array_equal(packed.multiply(block.astype(float), Monitor()), block @ matrix.T)


@pytest.mark.parametrize("kind", [np.int8, np.int16, np.int32, np.int64, np.float64])
@pytest.mark.parametrize(("rows", "depth", "columns"), [(1, 1, 1), (7, 130, 24), (37, 300, 413)])
def test_a_long_product_is_added_exactly(kind, rows, depth, columns):
    rng, size = np.random.default_rng(rows), min(2**23, 2 ** (8 * np.dtype(kind).itemsize - 1))
    top = 2**52 // (size * depth)
    left, before = (rng.integers(-top, top, (rows, count)) for count in (depth, columns))
    right, out = rng.integers(-size, size, (depth, columns)), before.astype(float)
    add_product(left.astype(float), right.astype(kind), out, Monitor())
    assert np.array_equal(out, before + left @ right)


@pytest.mark.parametrize("kind", [np.int8, np.int16, np.int32, np.int64])
def test_line_sums_do_not_overflow(kind):
    low = int(np.iinfo(kind).min)
    matrix = np.full((3, 9000), low, kind)
    matrix[1] = 0
    rows, columns = line_sums(matrix)
    assert rows.T.tolist() == [[9000 * low**2, 9000, -9000 * low], [0, 0, 0], rows.T[0].tolist()]
    assert ([2.0 * low**2, 2] == columns.T).all()


def test_the_lattice_finds_a_common_denominator():
    rng, denominator, bits = random.Random(0), 2**521 - 1, 300
    (left,), (right,) = (uniform(1, count, denominator, rng) for count in (4, 12))
    numerators = np.array(times(transposed([left]), [right]), object) % denominator
    found = relations((numerators << bits) // denominator, 2**bits, Monitor())
    assert abs(flint_det(found.tolist())) == denominator
    assert not (found @ numerators % denominator).any()


@pytest.mark.parametrize("kind", ["small", "wide", "many_factors", "singular"])
def test_the_kernels_work_together(kind):
    rows = seeded(kind, 26, 0)
    assert storjohann_determinant(dense_matrix(rows), 0, Monitor()) == flint_det(rows)


@pytest.mark.parametrize(
    "top", [0, 2**7 - 1, 2**7, 2**15 - 2**7, 2**15 - 1, 2**15, 2**31 - 2**15, 2**31, 2**35]
)
def test_products_with_bytes_take_as_many_limbs_as_the_vectors_need(top):
    """The lowest limbs against the lowest and the highest entries fill the 32-bit sums most."""
    matrix = np.array([[-128] * 1027, [127] * 1027, [1, -1] * 513 + [3]])
    block = np.array([[top] * 1027, [-top] * 1027, [-top - 1] * 1027])
    products = PackedMatrix.of(matrix, np.int8, Monitor()).multiply(block.astype(float), Monitor())
    assert np.array_equal(products, block @ matrix.T)


def test_products_with_bytes_are_exact_up_to_the_largest_float():
    block = np.array([[2**53, 0, 0], [0, 1 - 2**53, 0], [2**47, 2**52, -1]])
    packed = PackedMatrix.of(np.ones((1, 3)), np.int8, Monitor())
    assert np.array_equal(packed.multiply(block.astype(float), Monitor())[:, 0], block.sum(axis=1))


def test_products_with_bytes_are_exact_when_the_entries_of_a_vector_sum_past_a_word():
    """One kernel raises each entry of the matrix by 128, and takes away 128 times that sum."""
    packed = PackedMatrix.of(np.eye(2, 4100), np.int8, Monitor())
    assert (packed.multiply(np.full((1, 4100), 2.0**53), Monitor()) == 2**53).all()


def on_threads(count):
    monitor = Monitor()
    monitor.threads = count
    return monitor


@pytest.mark.parametrize(("shrink", "threads"), [(1, 1), (40, 3)])
@pytest.mark.parametrize("n", [1, 24, 30, 61, 100, 250])
def test_float_factors_solve_and_size_the_determinant(n, shrink, threads, monkeypatch):
    monkeypatch.setenv("INTRODET_SHRINK", str(shrink))
    rng = np.random.default_rng(n)
    matrix, solutions = rng.integers(-8, 9, (n, n)) | 1, rng.uniform(-1, 1, (37, n))
    matrix[: n // 3, : n // 3] = 0  # pivots must come from later strips
    found = DenseSystem(DenseMatrix.from_array(matrix), on_threads(threads)).approximate_inverse()
    assert np.allclose(found.solve(solutions @ matrix.T), solutions, atol=1e-8)
    assert found.determinant_bits == pytest.approx(np.linalg.slogdet(matrix)[1] / np.log(2))


@pytest.mark.parametrize(("shrink", "threads"), [(1, 1), (40, 3)])
@pytest.mark.parametrize("n", [1, 24, 49, 130])
def test_modular_factors_solve(n, shrink, threads, monkeypatch):
    monkeypatch.setenv("INTRODET_SHRINK", str(shrink))
    rng, prime = np.random.default_rng(n), LARGEST_USUAL_PRIME
    matrix, block = rng.integers(-99, 99, (n, n)) | 1, rng.integers(-(2**22), 2**22, (37, n))
    matrix[: n // 3, : n // 3] = 0
    system = DenseSystem(DenseMatrix.from_array(matrix), on_threads(threads))
    solutions = system.modular_inverse(prime)(block.astype(float))
    assert np.abs(solutions).max() <= prime // 2 + 2
    assert not ((system.multiply(solutions)[:, 0] - block) % prime).any()


def test_modular_substitution_is_exact_when_every_product_is_as_large_as_can_be():
    n, prime = 700, LARGEST_USUAL_PRIME
    h, monitor = (prime // 2 - 1) | 1, Monitor()
    square = padded_square(np.where(np.eye(n), 1, h), np.int32, monitor)
    factors = PackedFactors(square, np.arange(n), prime, monitor)
    lower = np.tril(np.full((n, n), h), -1) + np.eye(n, dtype=int)
    for triangle in (lower, lower @ lower.T % prime):  # all of y is h, and then all of z
        given = (triangle @ np.full(n, h) + prime // 2) % prime - prime // 2
        solution = factors.solve(given[None].astype(float))[0].astype(int)
        assert not ((lower @ (lower.T @ solution % prime) - given) % prime).any()


@pytest.mark.parametrize("bad", [0, np.nan, np.inf])
@pytest.mark.parametrize("row", [0, 13, 39])
def test_floats_have_no_factors_if_any_row_has_no_pivot(row, bad):
    square = np.random.default_rng(row).uniform(-1, 1, (40, 40))
    square[row] = bad
    assert float_lu.factor(square, Monitor()) is None


def test_a_singular_matrix_has_no_factors():
    system = DenseSystem(dense_matrix([[1, 2, 4], [2, 4, 8], [0, 1, 1]]), Monitor())
    assert system.approximate_inverse() is None and system.modular_inverse(65521) is None


@pytest.mark.parametrize("length", [4, 6])
def test_a_whole_product_refuses_vectors_of_another_length(length):
    packed = PackedMatrix.of(np.ones((5, 5)), np.int8, Monitor())
    with pytest.raises(ValueError, match="shapes"):
        packed.multiply(np.ones((1, length)), Monitor())
