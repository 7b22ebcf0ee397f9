"""Prime pools, Chinese remaindering and the facts that they short_vectors."""

import math
import random
from collections import Counter
from itertools import islice

import pytest
from flint import fmpz
from hypothesis import given, settings
from hypothesis import strategies as st

from introdet_engine.algorithms.arithmetic.congruence import combine
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.errors import LimitExceeded
from introdet_engine.evidence.facts import Facts

TINY = PrimePool(3, 200)
PRIMES = sorted(TINY.draw(0))
quickly = settings(max_examples=50, derandomize=True, deadline=None, database=None)


def modulo(value, primes):
    return combine(primes, [value % prime for prime in primes])


@pytest.mark.parametrize(("low", "high"), [(3, 200), (9, 26), (121, 170), (2**22, 2**22 + 3000)])
def test_a_pool_draws_each_of_its_primes_once(low, high):
    expected = [p for p in range(low, high) if fmpz(p).is_prime()]
    assert sorted(PrimePool(low, high).draw(1)) == expected
    assert len(PrimePool(low, high)) == len(expected)


def test_every_order_is_drawn_about_equally_often():
    orders = Counter(tuple(PrimePool(3, 12).draw(seed)) for seed in range(4800))
    assert len(orders) == 24
    assert 140 < min(orders.values()) <= max(orders.values()) < 260


def test_a_resumed_draw_goes_on_where_it_stopped():
    order = list(TINY.draw(5))
    assert list(TINY.draw(5, order[:9])) == order[9:]
    assert sorted(TINY.draw(6, order[:9])) == sorted(order[9:])


@pytest.mark.parametrize("bits", [0, 1e6, 2.8e6, 3e6, 7e6])
def test_the_pool_holds_twice_the_primes_of_its_bound(bits):
    pool = PrimePool.covering(bits)
    assert len(pool) * math.log2(pool.low) > 2 * bits


def test_a_bound_beyond_every_pool_is_refused():
    with pytest.raises(LimitExceeded):
        PrimePool.covering(1e9)


@quickly
@given(st.integers(-(2**300), 2**300), st.lists(st.sampled_from(PRIMES), unique=True))
def test_residues_combine_to_the_balanced_value(value, primes):
    residue, modulus = modulo(value, primes)
    assert modulus == math.prod(primes)
    assert (value - residue) % modulus == 0 and 2 * abs(residue) < modulus


@quickly
@given(st.lists(st.sampled_from([-1, 2, *PRIMES]), max_size=30), st.integers(0, 2**32))
def test_facts_hold_in_whatever_order_they_come(factors, seed):
    value, rng = math.prod(factors), random.Random(seed)
    facts, stream = Facts(400, TINY), TINY.draw(seed)
    for _ in range(12):
        if rng.getrandbits(1):
            primes = list(islice(stream, 3))
            facts = facts.with_residues(primes, modulo(value, primes))
        else:
            facts = facts.with_divisor(abs(math.prod(f for f in factors if rng.random() < 0.2)))
        assert value % facts.divisor == 0
        assert facts.divisor.gcd(facts.cofactor.modulus) == 1
        assert facts.cofactor == modulo(int(value // facts.divisor), facts.primes)


def test_a_divisor_that_a_residue_contradicts_is_an_error():
    known = Facts(20, TINY).with_residues([5, 7], modulo(12, [5, 7]))
    with pytest.raises(ArithmeticError):
        known.with_divisor(7)
    with pytest.raises(ArithmeticError):
        Facts(20, TINY).with_divisor(7).with_residues([5, 7], modulo(12, [5, 7]))


@pytest.mark.parametrize("divisor", [0, -3])
def test_a_divisor_must_be_positive(divisor):
    with pytest.raises(ArithmeticError):
        Facts(20, TINY).with_divisor(divisor)


@pytest.mark.parametrize("bits", [math.inf, math.nan, 30])
def test_a_useless_bound_changes_nothing(bits):
    assert Facts(20, TINY).with_tight_bound(bits).bound_bits == 20
