"""Each branch of the paper's algorithm. A solve takes 1 s, in which CRA gains 225 bits."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from introdet_engine.policy.extended_bonus import ExtendedBonus
from introdet_engine.policy.forecast import Forecast
from introdet_engine.policy.messages import (
    Fallback,
    FindNullVector,
    Finished,
    Remainder,
    Remaindered,
    SliceEnded,
    Solve,
    Solved,
    Tick,
    Tighten,
)
from introdet_engine.policy.thresholds import thresholds
from tests.support.replay import Replay, kinds, only

PAYS, DOES_NOT_PAY = 226, 225


def new_run(situation=(), **forecast):
    usual = {"n": 500, "proof": False, "i_min": 2, "i_max": 6, "prime_seconds": 0.1}
    usual |= {"solve_seconds": 1, "null_vector_seconds": 1, "certificate_seconds": 5}
    now = {"cores": 2, "to_proof": 1000, "to_termination": 7, **dict(situation)}
    return Replay(ExtendedBonus(Forecast(**usual | forecast)), **now)


def opened(**forecast):
    """A run that has just ordered its first solve."""
    run = new_run(**forecast)
    run.hear(Tick())
    only(Solve, run.hear(SliceEnded(), primes=7, known_primes=7))
    return run


def solve_gaining(run, bits):
    """The order that follows a solve and its slice of CRA."""
    (resume,) = run.hear(Solved(1.0), divisor_bits=run.now.divisor_bits + bits)
    assert (type(resume), resume.seconds) == (Remainder, 1.0)
    (order,) = run.hear(SliceEnded())
    return order


def places(orders):
    return [(order.round, order.index) for order in orders]


@pytest.mark.parametrize(("to_proof", "steps"), [(1000, 7), (3, 3)])
def test_it_opens_with_the_steps_that_could_end_it(to_proof, steps):
    run = new_run({"to_proof": to_proof})
    (opening,) = run.hear(Tick())
    assert (opening.until, opening.cores, opening.seconds) == (steps, 2, math.inf)
    assert run.hear(Tick()) == run.hear(Remaindered(steps, 0.7)) == []
    (solve,) = run.hear(SliceEnded())
    assert (solve.width, solve.round, solve.index) == (1, 0, 1)
    assert solve.rows >= 6


def test_a_resumed_call_skips_the_opening():
    assert kinds(new_run({"known_primes": 7}).hear(Tick())) == [Solve]


def test_zero_residues_start_a_search_for_a_kernel_vector_and_solving_follows_a_miss():
    run = new_run()
    run.hear(Tick())
    (search,) = run.hear(SliceEnded(), candidate="zero")
    assert isinstance(search, FindNullVector)
    assert places(run.hear(Finished(search))) == [(0, 1)]


def test_no_kernel_vector_is_sought_if_it_would_not_fit():
    run = new_run(null_vector_seconds=math.inf)
    run.hear(Tick())
    assert kinds(run.hear(SliceEnded(), candidate="zero")) == [Solve]


@pytest.mark.parametrize(
    ("proof", "candidate", "needed"),
    [(False, "open", 50), (False, "other", 4), (True, "other", 50)],
)
def test_cra_resumes_for_the_time_of_the_solve_and_no_further_than_needed(proof, candidate, needed):
    run = opened(proof=proof)
    (resume,) = run.hear(Solved(0.37), to_proof=50, to_termination=4, candidate=candidate)
    assert (resume.until, resume.seconds) == (7 + needed, 0.37)
    assert run.wants_proof == proof


def test_solving_goes_on_up_to_i_min_whatever_it_gains():
    run = opened(i_min=3)
    assert places(solve_gaining(run, 0) for _ in range(4)) == [(0, 2), (0, 3), (0, 4), (1, 1)]


def test_solves_that_keep_paying_end_in_the_fallback_past_i_max():
    run = opened()
    assert places(solve_gaining(run, PAYS) for _ in range(5)) == [(0, i) for i in range(2, 7)]
    assert isinstance(solve_gaining(run, PAYS), Fallback)
    assert run.hear(Tick()) == []


@pytest.mark.parametrize(("bits", "place"), [(PAYS, (0, 4)), (DOES_NOT_PAY, (1, 1))])
def test_a_solve_pays_if_it_beats_cra_in_the_same_time(bits, place):
    run = opened()
    assert places(solve_gaining(run, gain) for gain in (9000, 0, bits))[-1] == place


@pytest.mark.parametrize(("seconds", "place"), [(10.0, (0, 4)), (0.1, (1, 1)), (0.0, (1, 1))])
def test_the_rate_of_cra_is_the_measured_one(seconds, place):
    run = opened()
    run.hear(Remaindered(10, seconds))
    assert places(solve_gaining(run, 100) for _ in range(3))[-1] == place


def test_when_both_rounds_stop_at_one_index_cra_gets_the_time_of_the_solves_left():
    run = opened()
    solves = [solve_gaining(run, 0) for _ in range(5)]
    assert places(solves) == [(0, 2), (0, 3), (1, 1), (1, 2), (1, 3)]
    last_slice = solve_gaining(run, 0)
    assert (type(last_slice), last_slice.seconds) == (Remainder, 6 - 3)
    assert kinds(run.hear(SliceEnded())) == [Fallback]


def test_when_both_rounds_stop_at_i_max_there_is_no_last_slice():
    run = opened(i_max=3)
    assert kinds(solve_gaining(run, 0) for _ in range(6)) == [Solve] * 5 + [Fallback]


def test_a_round_that_gets_further_sends_the_other_on_from_where_it_stopped():
    run = opened()
    solves = [solve_gaining(run, bits) for bits in (0, 0, 0, 0, 0, PAYS, PAYS, 0)]
    assert places(solves[2:]) == [(1, 1), (1, 2), (1, 3), (1, 4), (1, 5), (0, 4)]


@pytest.mark.parametrize("forecast", [{"i_max": 1}, {"i_max": 2, "certificate_seconds": math.inf}])
def test_cra_finishes_for_i_max_1_or_if_the_fallback_would_not_fit(forecast):
    run = opened(i_min=1, **forecast)
    *_, ending = (solve_gaining(run, PAYS) for _ in range(forecast["i_max"]))
    assert (type(ending), ending.until, ending.seconds) == (Remainder, 1007, math.inf)
    assert run.hear(Tick()) == []
    (shorter,) = run.hear(Remaindered(3, 0.3), primes=10, candidate="other", to_termination=5)
    assert shorter.until == 15


def test_a_failed_solve_leads_to_the_fallback():
    run = new_run({"known_primes": 7})
    (solve,) = run.hear(Tick())
    assert kinds(run.hear(Finished(solve))) == [Fallback]


def test_a_cheap_tight_bound_is_ordered_once_and_waited_for():
    run = new_run({"known_primes": 7}, bound_seconds=0.2)
    tighten = only(Tighten, run.hear(Tick()))
    assert not run.wants_proof
    run.hear(Solved(1.0))
    assert run.wants_proof
    assert run.hear(Finished(tighten), tightened=True) == []
    assert not run.wants_proof
    assert kinds(run.hear(SliceEnded())) == [Solve]


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.integers(1, 4), st.integers(0, 5), st.lists(st.booleans(), min_size=18, max_size=18))
def test_any_schedule_leaves_after_at_most_i_max_solves_a_round(i_min, more, paying):
    run, solves = opened(i_min=i_min, i_max=i_min + more), [(0, 1)]
    for pays in paying:
        if not isinstance(order := solve_gaining(run, PAYS * pays), Solve):
            break
        solves += places([order])
    assert not isinstance(order, Solve)
    for number in (0, 1):
        indices = [index for of_round, index in solves if of_round == number]
        assert indices == list(range(1, len(indices) + 1)) and len(indices) <= i_min + more


@pytest.mark.parametrize(
    ("given_pair", "expected"),
    [((None, None), (2, 6)), ((None, 1), (1, 1)), ((9, None), (9, 9)), ((1, 3), (1, 3))],
)
def test_thresholds_default_to_the_papers(given_pair, expected):
    assert thresholds(1000, 4, *given_pair) == expected
