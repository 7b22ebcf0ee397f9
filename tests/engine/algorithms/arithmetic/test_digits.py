"""Big integers to and from their digits."""

import random

import numpy as np
import pytest
from flint import fmpz

from introdet_engine.algorithms.arithmetic.digits import from_digits, nearest_division, to_digits

BASES = [2, 4, 2**7, 2**15, 2**16, 2**23, 8388593]


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("size", [1, 2**23, 2**62 - 1, 2**63 - 1])
@pytest.mark.parametrize("count", [1, 2, 33])
def test_digits_need_not_be_reduced(base, size, count):
    digits = np.random.default_rng(count).integers(-size, size, (count, 2, 3), endpoint=True)
    digits[:, 0, :2] = size, -size
    expected = sum(row.astype(object) * base**place for place, row in enumerate(digits[::-1]))
    assert (from_digits(digits[::-1], base) == expected).all()


@pytest.mark.parametrize("base", BASES[1:])
def test_digits_are_balanced_and_spell_the_number(base):
    rng = random.Random(base)
    for bits in (*range(50), 1000):
        values = np.array(
            [[0, 2**bits - 1, 1 - 2**bits, -(2**bits), rng.getrandbits(bits)]], object
        )
        for some in (values, values[:, :3]):
            digits = to_digits(some, base)
            assert np.abs(digits).max() <= base // 2 + 1
            spelt = sum(d.astype(int).astype(object) * base**j for j, d in enumerate(digits))
            assert (spelt == some).all()


@pytest.mark.parametrize("modulus", [1, 2, 7, 2**64, 2**200, 3**100])
def test_a_division_to_the_nearest_leaves_at_most_half_the_modulus(modulus):
    for value in (0, 1, -1, modulus // 2, -modulus // 2, 5**150, -(5**150), -3 * modulus):
        whole, rest = nearest_division(fmpz(modulus))(fmpz(value))
        assert whole * modulus + rest == value and 2 * abs(rest) <= modulus
