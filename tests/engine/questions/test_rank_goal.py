"""The race between the two proofs of a rank, replayed without workers."""

import math

import numpy as np
import pytest

from introdet_engine.algorithms.rectangular.minors import Minor, RankFacts
from introdet_engine.evidence.facts import Facts
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.policy.clock import Underway
from introdet_engine.policy.messages import Cutoff, Finished, SeekMinor, Situation, SolveLines, Tick
from introdet_engine.questions.rank import Rank

KNOWN = RankFacts(Minor(np.arange(100), np.arange(100)), bound_bits=2000)
FACTS = Facts(rank=KNOWN)


def goal():
    """About 90 primes of 0.1 s would prove the rank, and so would 400 lines."""
    return Rank((600, 500), math.inf, 0.1, BatchSizing(1, 1e-3, 0), print)


def after_a_solve(seconds, result=KNOWN):
    (first,) = (rank := goal()).step(Tick(), FACTS, Situation())
    assert isinstance(first, SolveLines) and not rank.step(Tick(), FACTS, Situation())
    now = Situation(underway={SolveLines: Underway(seconds)})
    return first, rank.step(Finished(first, result), FACTS, now)


@pytest.mark.parametrize("seconds", [0.01, 0.5])
def test_solves_grow_while_they_lead_or_have_had_little_time(seconds):
    first, (second, *trial) = after_a_solve(seconds)
    assert second.count > first.count and [order.primes for order in trial] == [1]


def test_slow_solves_give_way_to_primes():
    _, (order,) = after_a_solve(2.0)
    assert isinstance(order, SeekMinor) and order.primes * 22.5 > KNOWN.bound_bits


def test_a_failed_check_leaves_only_primes():
    _, (order,) = after_a_solve(0.01, None)
    assert isinstance(order, SeekMinor) and order.primes == 1


def test_primes_go_on_beside_a_solve_that_a_deadline_could_lose():
    orders = goal().step(Tick(), FACTS, Situation(cutoff=Cutoff(slice_seconds=1)))
    assert list(map(type, orders)) == [SolveLines, SeekMinor]


def test_primes_prove_the_rank_only_past_the_bound():
    facts = Facts(rank=RankFacts(KNOWN.minor, math.log2(101 * 103)))
    assert not facts.with_ranks([101, 103, 103], None).rank.is_proved
    assert facts.with_ranks([101, 103, 3], None).rank.is_proved
