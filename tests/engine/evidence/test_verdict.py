"""When facts settle a determinant, and how often early termination errs."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import islice, permutations

import pytest

from introdet_engine.algorithms.arithmetic.congruence import combine
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.evidence.facts import Facts
from introdet_engine.evidence.verdict import confirmations_needed, verdict

TINY = PrimePool(128, 256)
PRIMES = sorted(TINY.draw(0))
RUNS = 400


def told(facts, value, primes):
    return facts.with_residues(primes, combine(primes, [value % prime for prime in primes]))


def first_verdict(value, facts, primes, epsilon, divisors=()):
    """Looks after every prime and every divisor, as often as anyone could."""
    divisors = iter(divisors)
    for prime in primes:
        facts = told(facts, value, [prime])
        if settled := verdict(facts, epsilon):
            return settled
        facts = facts.with_divisor(next(divisors, 1))
        if settled := verdict(facts, epsilon):
            return settled
    return None


def barely_bounding(value, pool=TINY):
    return Facts(math.log2(abs(value)) + 1e-9, pool)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("offset", [-1, 0, 1, 2])
def test_a_proof_takes_a_modulus_above_twice_the_bound(sign, offset):
    value = sign * (math.prod(PRIMES[:6]) // 2 + offset)
    facts = told(barely_bounding(value), value, PRIMES[:6])
    assert verdict(facts, 0) is None
    settled = verdict(told(facts, value, PRIMES[6:7]), 0)
    assert (settled.value, settled.error_bound, settled.finished_by) == (value, 0, "bound")


def test_a_divisor_as_large_as_the_bound_still_needs_the_sign():
    facts = barely_bounding(-(2**500)).with_divisor(2**500)
    assert verdict(facts, 0.5) is None
    assert verdict(told(facts, -(2**500), PRIMES[:1]), 0).value == -(2**500)


def test_residues_beyond_the_bound_are_an_error():
    with pytest.raises(ArithmeticError):
        verdict(told(Facts(10, TINY), 5000, PRIMES[:3]), 0)


@pytest.mark.parametrize("epsilon", [0.5, 2**-20, 2**-64, 2**-200])
@pytest.mark.parametrize("value", [0, -1, 3**100])
def test_the_predicted_confirmations_are_just_enough(value, epsilon):
    stream = PrimePool().draw(0)
    facts = told(Facts(10_000, PrimePool()), value, list(islice(stream, 8 if value > 1 else 1)))
    if verdict(facts, epsilon) is None:
        more = confirmations_needed(facts, epsilon)
        facts = told(facts, value, list(islice(stream, more - 1)))
        assert verdict(facts, epsilon) is None
        facts = told(facts, value, [next(stream)])
    settled = verdict(facts, epsilon)
    assert settled.value == value and 0 < settled.error_bound <= epsilon
    assert verdict(facts, 0) is None


def test_an_epsilon_below_every_float_bound_ends_in_a_proof():
    settled = first_verdict(1, Facts(9000, PrimePool()), PrimePool().draw(0), 5e-324)
    assert (settled.value, settled.finished_by) == (1, "bound")


@pytest.mark.parametrize("epsilon", [0.9, 0.5, 0.2])
def test_the_exact_error_over_every_order_of_the_primes_is_under_epsilon(epsilon):
    pool = PrimePool(101, 160)
    primes = sorted(pool.draw(0))
    value = math.prod(primes[:2])
    verdicts = [
        first_verdict(value, barely_bounding(value, pool), order, epsilon)
        for order in permutations(primes, 3)
    ]
    wrong = sum(settled.value != value for settled in verdicts)
    assert 0 < Fraction(wrong, len(verdicts)) <= epsilon


@pytest.mark.parametrize(
    ("value", "divisors"),
    [
        (math.prod(PRIMES[:5]), ()),
        (math.prod(PRIMES[:6]) + 1, ()),
        (-math.prod(PRIMES[:7]), PRIMES[:3]),
        (64 * (math.prod(PRIMES[:5]) + 1), (2, 4, 8, 16, 32, 64)),
    ],
)
def test_a_wrong_value_is_rarer_than_the_bound_it_comes_with(value, divisors):
    verdicts = [
        first_verdict(value, barely_bounding(value), TINY.draw(seed), 0.5, divisors)
        for seed in range(RUNS)
    ]
    bounds = sorted(settled.error_bound for settled in verdicts if settled.value != value)
    assert all(count <= bound * RUNS for count, bound in enumerate(bounds, 1))
    assert len(bounds) <= 0.5 * RUNS


def test_resuming_after_every_prime_with_a_new_seed_keeps_epsilon():
    value, epsilon, wrong = math.prod(PRIMES[:5]), 0.25, 0
    for run in range(RUNS):
        facts = barely_bounding(value)
        while not (settled := verdict(facts, epsilon)):
            seed = run * 100 + len(facts.primes)
            facts = told(facts, value, [next(TINY.draw(seed, facts.primes))])
        wrong += settled.value != value
    assert 0 < wrong <= epsilon * RUNS


def test_later_candidates_get_a_smaller_share_of_epsilon():
    facts = told(Facts(10_000, PrimePool()), 1, list(islice(PrimePool().draw(0), 6)))
    bounds = [verdict(replace(facts, raises=raises), 0.5).error_bound for raises in range(3)]
    assert bounds == pytest.approx([bounds[0], 3 * bounds[0], 6 * bounds[0]], rel=1e-9, abs=0)
