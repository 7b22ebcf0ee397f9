"""Independent checks of invariant factors and of solutions."""

import math
from fractions import Fraction

import numpy as np
from flint import fmpz_mat


def flint_factors(rows):
    form = fmpz_mat(rows).snf()
    return [int(form[i, i]) for i in range(len(rows))]


def chain(values):
    """The invariant factors of a diagonal matrix, by gcds and lcms of pairs."""
    factors = [abs(value) for value in values]
    for i in range(len(factors)):
        for j in range(i + 1, len(factors)):
            common = math.gcd(factors[i], factors[j])
            factors[i], factors[j] = common, factors[i] // common * factors[j]
    return factors


def assert_solves(rows, sides, solution):
    """By an exact product, over the least positive denominator."""
    numerators, denominator = np.array(solution.numerators, object), solution.denominator
    sides = np.array(sides, object)
    assert numerators.shape == (len(rows[0]), *sides.shape[1:])
    assert {type(x) for x in numerators.flat} <= {int}
    assert type(denominator) is int and denominator > 0
    assert math.gcd(denominator, *numerators.flat) == 1
    assert np.array_equal(np.array(rows, object) @ numerators, sides * denominator)


def exactly(floats):
    return np.vectorize(Fraction, [object])(floats.astype(object))
