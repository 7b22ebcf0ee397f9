"""Matrices built against the seed, and routes that fail half way."""

import math
import random
from dataclasses import replace
from itertools import islice

import pytest
import scipy.linalg

from introdet import Checkpoint
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.methods import Cost
from introdet_engine.questions import determinant
from tests.support.matrices import STRATEGIES, diagonal, planted, scrambled
from tests.support.reports import actors, assert_right, decisions

SEED = 7
FIRST_PRIMES = 40


@pytest.fixture(scope="module")
def first_primes(report_of):
    """The primes that a call with SEED draws first."""
    streams, draw = [], PrimePool.draw

    def watched(pool, *arguments):
        streams.append(draw(pool, *arguments))
        return draw(pool, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PrimePool, "draw", watched)
        report_of([[5]], strategy="cra", seed=SEED)
    return list(islice(streams[0], FIRST_PRIMES))


def product_plus(values, extra):
    """A scrambled cycle, whose determinant is the product of the values plus `extra`."""
    n = len(values)
    rows = diagonal(values)
    for i in range(1, n):
        rows[i][i - 1] = -1
    rows[0][-1] = extra
    return scrambled(rows, random.Random(n))


@pytest.mark.parametrize("extra", [0, 1])
def test_knowing_the_seed_is_enough_to_fool_early_termination(report_of, first_primes, extra):
    report = report_of(product_plus(first_primes, extra), strategy="cra", seed=SEED)
    assert (report.value, report.proved) == (extra, False)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("extra", [0, 1])
def test_a_proof_survives_the_first_primes_of_its_seed(report_of, first_primes, extra, strategy):
    rows = product_plus(first_primes + [1] * 90 * (strategy == "auto"), extra)
    report = report_of(rows, strategy=strategy, seed=SEED, proof=True)
    assert_right(report, math.prod(first_primes) + extra, True)


def test_a_checkpoint_does_not_turn_a_likely_value_into_a_proved_one(report_of, first_primes):
    rows, checkpoint = product_plus(first_primes, 1), Checkpoint()
    options = {"strategy": "cra", "seed": SEED, "checkpoint": checkpoint}
    assert report_of(rows, **options).value == 1
    assert_right(report_of(rows, proof=True, **options), math.prod(first_primes) + 1, True)


def test_another_seed_is_not_fooled(report_of, first_primes):
    report = report_of(product_plus(first_primes, 0), strategy="cra", seed=SEED + 1)
    assert_right(report, math.prod(first_primes))


def test_primes_that_divide_the_divisor_are_passed_over(report_of, first_primes, steer):
    divisor = math.prod(first_primes[::2])
    steer(facts=lambda facts: facts.with_divisor(divisor))
    report = report_of(product_plus(first_primes, 0), strategy="cra", seed=SEED, proof=True)
    assert_right(report, math.prod(first_primes), True)
    assert report.divisor == divisor


def test_the_error_rate_with_a_tiny_pool_stays_under_epsilon(report_of, steer):
    pool, epsilon, runs = PrimePool(128, 256), 0.25, 60
    value = math.prod(islice(pool.draw(0), 5))
    steer(facts=lambda facts: replace(facts, pool=pool))
    reports = [
        report_of([[value]], strategy="cra", epsilon=epsilon, seed=seed) for seed in range(runs)
    ]
    wrong = [report for report in reports if report.value != value]
    assert len(wrong) <= epsilon * runs
    assert all(0 < report.error_bound <= epsilon for report in wrong)


@pytest.mark.parametrize("values", [(3, -5), (3, 0)])
def test_the_blocks_of_a_matrix_share_epsilon(report_of, monkeypatch, values):
    shares, verdict = [], determinant.verdict

    def watched(facts, epsilon):
        shares.append(epsilon)
        return verdict(facts, epsilon)

    monkeypatch.setattr(determinant, "verdict", watched)
    blocks = [planted([1] * 150 + [value], random.Random(value)) for value in values]
    report = report_of(scipy.linalg.block_diag(*blocks), epsilon=2**-30)
    assert report.value == math.prod(values) and report.error_bound <= 2**-30
    assert 0 < max(shares) <= 2**-31


def test_bonus_reaches_the_fallback_past_i_max(report_of, steer):
    """So loose a bound keeps the slices of CRA from ending it first."""
    steer(facts=lambda facts: replace(facts, bound_bits=3e6, tightened=True))
    rows = planted(range(1, 21), random.Random(0))
    report = report_of(rows, strategy="bonus", i_max=2, proof=True)
    assert_right(report, math.factorial(20), True)
    assert (report.finished_by, report.solves) == ("storjohann", 2)


def test_i_max_1_solves_once_and_finishes_by_cra(report_of):
    rows = planted([2**40 + 15] * 30, random.Random(0))
    report = report_of(rows, strategy="bonus", i_max=1, proof=True)
    assert_right(report, (2**40 + 15) ** 30, True)
    assert (report.finished_by, report.solves) == ("bound", 1)
    assert "fallback" not in actors(report)


def test_a_failed_solve_leads_to_the_fallback(report_of, steer):
    rows = planted([2**30] * 11 + [0], random.Random(0))
    no_search = Cost(math.inf, 0)
    steer(plan=lambda p: replace(p, dense=replace(p.dense, null_vector=no_search)))
    report = report_of(rows, strategy="bonus", proof=True)
    assert_right(report, 0, True)
    assert "the solve failed" in decisions(report)
