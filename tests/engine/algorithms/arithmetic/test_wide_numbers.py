"""Very wide entries modulo primes, their common factors, and quotients in lowest terms."""

import math
import random
from fractions import Fraction
from itertools import islice

import pytest

from introdet_engine.algorithms.arithmetic.lowest_terms import is_short_gcd, quotient
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.arithmetic.reduction import residues_of
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.content import remove_content
from introdet_engine.matrix.entries import Entries
from tests.support.matrices import dense_matrix, wide_rows


def test_a_remainder_tree_gives_the_same_residues(monkeypatch):
    monkeypatch.setenv("INTRODET_SHRINK", "32")
    rng, primes = random.Random(1), list(islice(PrimePool(2**25, 2**25 + 9000).draw(1), 150))
    values = [rng.getrandbits(bits) * (-1) ** bits for bits in (9001, 5, 3000, 201, 0, 20_000)]
    values.append(math.prod(primes) * 3)
    found = residues_of(Entries.from_ints(values), primes, Monitor())
    for prime, residues in zip(primes, found, strict=True):
        assert [int(residue) % prime for residue in residues] == [v % prime for v in values]


@pytest.mark.parametrize("form", ["to_dense", "to_sparse"])
@pytest.mark.parametrize(("n", "bits"), [(1, 80), (35, 80), (8, 3000)])
def test_the_gcds_of_wide_rows_and_columns(form, n, bits):
    rows = [
        [entry * (i + 1) * 6 ** (j % 3 * 30) for j, entry in enumerate(row)]
        for i, row in enumerate(wide_rows(n, bits))
    ]
    factor, rest = remove_content(getattr(dense_matrix(rows), form)(), Monitor())
    expected = 1
    for _ in range(2):
        gcds = [math.gcd(*row) for row in rows]
        expected *= math.prod(gcds)
        rows = [[row[j] // gcd for row, gcd in zip(rows, gcds, strict=True)] for j in range(n)]
    assert (factor, rest.to_dense().objects().tolist()) == (expected, rows)


@pytest.mark.parametrize("bits", [10, 30_000])
def test_quotients_are_in_lowest_terms(bits):
    rng = random.Random(bits)
    a, b, common = (rng.getrandbits(bits) | 1 for _ in range(3))
    for value in (0, a, -a * common << 7, common << 40_000):
        for denominator in (2, b * common << 3, 1 << 50_000, common << 9):
            found, expected = quotient(value, denominator), Fraction(value, denominator)
            assert (type(found), found.as_integer_ratio()) == (
                Fraction,
                expected.as_integer_ratio(),
            )
    assert type(quotient(a, 1)) is int


def test_powers_of_two_never_make_a_long_gcd():
    odd = (1 << 10**6) + 1
    assert is_short_gcd(odd, 3 << 10**6)
    assert not is_short_gcd(odd, odd + 2)
