"""Families whose determinants are known in closed form, sign included."""

import math
import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
import scipy.linalg
from flint import fmpz

from tests.support.matrices import STRATEGIES, diagonal, flint_det, times, uniform
from tests.support.reports import assert_right, engine_size


def square(n, entry):
    return [[entry(i, j) for j in range(1, n + 1)] for i in range(1, n + 1)]


def sylvester(n):
    """With two rows exchanged, so that the sign is not the default one."""
    order = 1 << (n - 1).bit_length()
    first, second, *rest = scipy.linalg.hadamard(order).tolist()
    return [second, first, *rest], -(order ** (order // 2))


def paley(n):
    """I + S for a skew S, whose determinant is positive."""
    q = next(q for q in range(n, 2 * n) if q % 4 == 3 and fmpz(q).is_prime())
    core = square(q, lambda i, j: 1 if i == j else int(fmpz(i - j).jacobi(q)))
    return [[1] * (q + 1)] + [[-1, *row] for row in core], (q + 1) ** ((q + 1) // 2)


def complete_graph(n):
    return square(n - 1, lambda i, j: n * (i == j) - 1), n ** (n - 2)


def vandermonde(n):
    nodes = random.Random(n).sample(range(-n, n), n // 2)
    rows = [[x**j for j in range(len(nodes))] for x in nodes]
    return rows, math.prod(b - a for a, b in combinations(nodes, 2))


def pascal(n):
    return square(n // 2, lambda i, j: math.comb(i + j - 2, i - 1)), 1


def scaled_hilbert(n):
    n //= 2
    scale = math.lcm(*range(1, 2 * n))

    def superfactorial(k):
        return math.prod(map(math.factorial, range(k)))

    value = scale**n * Fraction(superfactorial(n) ** 4, superfactorial(2 * n))
    return square(n, lambda i, j: scale // (i + j - 1)), int(value)


def redheffer(n):
    mertens = sum(int(fmpz(k).moebius_mu()) for k in range(1, n + 1))
    return square(n, lambda i, j: int(j == 1 or j % i == 0)), mertens


def gcds(n):
    return square(n, math.gcd), math.prod(int(fmpz(k).euler_phi()) for k in range(1, n + 1))


def companion(n):
    (coefficients,) = uniform(1, n, 2**200, random.Random(n))
    rows = square(n, lambda i, j: -coefficients[i - 1] if j == n else int(i == j + 1))
    return rows, (-1) ** n * coefficients[0]


def twice_the_identity(n):
    return diagonal([2] * n), 2**n


def product_of_two(n):
    left, right = (uniform(n, n, 8, random.Random(seed)) for seed in (1, 2))
    return times(left, right), flint_det(left) * flint_det(right)


FAMILIES = [
    sylvester,
    paley,
    complete_graph,
    vandermonde,
    pascal,
    scaled_hilbert,
    redheffer,
    gcds,
    companion,
    twice_the_identity,
    product_of_two,
]


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("family", FAMILIES)
def test_closed_form(report_of, family, strategy):
    rows, expected = family(engine_size(lambda n: family(n)[0], strategy, 25))
    for proof in (False, True):
        assert_right(report_of(rows, strategy=strategy, proof=proof), expected, proof)


@pytest.mark.parametrize("n", [7, 25, 59])
@pytest.mark.parametrize("family", FAMILIES)
def test_closed_form_at_the_sizes_of_the_direct_shortcut(report_of, family, n):
    rows, expected = family(n)
    assert_right(report_of(rows), expected)


@pytest.mark.parametrize("family", [sylvester, paley])
def test_hadamard_matrices_attain_the_bound(family):
    rows, expected = family(25)
    n = len(rows)
    assert np.array_equal(np.array(rows) @ np.array(rows).T, n * np.eye(n))
    assert expected**2 == n**n
