"""The main choices of "auto", with costs so far apart that no tuned rate decides them."""

import math

import pytest

from introdet_engine.policy.auto import Auto
from introdet_engine.policy.clock import Underway
from introdet_engine.policy.forecast import Forecast
from introdet_engine.policy.messages import (
    Cutoff,
    Fallback,
    FindNullVector,
    Finished,
    LocalForms,
    Precondition,
    Remainder,
    Remaindered,
    Solve,
    Solved,
    Stop,
    Tick,
    Tighten,
)
from tests.support.replay import Replay, kinds, only

ONE_PRIME = {"primes": 1, "known_primes": 1}
SOLVES = {"solve_seconds": 0.5, "setup_seconds": 0.2, "width": 8, "widest": 128}
MANY_FACTORS = {"factors_taken": 8, "exponent_bits": 200, "divisor_bits": 900}


def new_run(situation=(), **forecast):
    """CRA alone would take 500 s. Nothing else fits, unless the forecast says so."""
    cutoff = {name: forecast.pop(name) for name in Cutoff.__annotations__ if name in forecast}
    usual = {"n": 1000, "proof": False, "i_min": 2, "i_max": 6, "prime_seconds": 0.1}
    now = {"cores": 2, "solo_cores": 2, "to_proof": 10_000, "to_termination": 7}
    return Replay(
        Auto(Forecast(**usual | forecast)), **now | dict(situation), cutoff=Cutoff(**cutoff)
    )


def solving(**forecast):
    """A run with one prime in hand, and the solve that it has ordered."""
    run = new_run(ONE_PRIME, **SOLVES | forecast)
    return run, only(Solve, run.hear(Tick()))


@pytest.mark.parametrize("solve_seconds", [1e6, math.inf])
def test_cra_gets_every_core_when_nothing_beats_it(solve_seconds):
    run = new_run(solve_seconds=solve_seconds)
    (order,) = run.hear(Tick())
    assert (type(order), order.until, order.cores) == (Remainder, 10_000, 2)
    assert run.hear(Tick()) == []


@pytest.mark.parametrize(("dispatch_seconds", "solves"), [(0, False), (0.005, True)])
def test_hundreds_of_cores_count_only_as_fast_as_they_get_tasks(dispatch_seconds, solves):
    """Fifty seconds of primes take 0.2 s on 256 cores, but 1 s with their dispatches."""
    wide = {"cores": 256, "solo_cores": 1, "to_proof": 500, "dispatch_seconds": dispatch_seconds}
    assert (Solve in kinds(new_run(ONE_PRIME | wide, **SOLVES).hear(Tick()))) == solves


def test_a_cheap_solve_is_a_block_and_gives_its_rates():
    _, solve = solving()
    assert 1 < solve.width < solve.rows
    assert "CRA" in solve.reason


def test_i_max_1_means_one_solve_of_one_vector():
    run, solve = solving(i_min=1, i_max=1, local_form_seconds=0.1)
    assert solve.width == 1
    after = run.hear(Solved(0.5), factors_taken=1, small_primes=(2, 3), factor_bits=5000)
    assert kinds(after) == [Remainder]


@pytest.mark.parametrize("candidate", ["zero", "unit", "other"])
def test_a_settled_candidate_stops_the_solve_and_is_only_confirmed(candidate):
    run, solve = solving()
    orders = run.hear(Remaindered(1, 0.1), primes=2, known_primes=2, candidate=candidate)
    assert only(Stop, orders).order is solve
    assert only(Remainder, orders).until == 2 + 7
    assert not run.wants_proof


def test_a_candidate_that_opens_again_brings_the_solve_back():
    run, _ = solving()
    run.hear(Remaindered(1, 0.1), candidate="other")
    assert Solve in kinds(run.hear(Remaindered(1, 0.1), candidate="open"))


def test_after_a_failed_solve_cra_takes_over():
    run, solve = solving()
    (order,) = run.hear(Finished(solve))
    assert (type(order), order.cores) == (Remainder, 2)


def test_a_solve_that_overruns_is_stopped_for_good():
    run, solve = solving()
    orders = run.hear(Tick(), underway={Solve: Underway(1e5)})
    assert only(Stop, orders).order is solve and only(Remainder, orders).cores == 2
    assert Solve not in kinds(orders + run.hear(Tick()))


def test_small_primes_of_many_factors_get_local_forms():
    run, _ = solving(local_form_seconds=0.1)
    forms = only(LocalForms, run.hear(Solved(0.5), small_primes=(2, 3, 5), **MANY_FACTORS))
    assert forms.primes == (2, 3, 5)
    assert kinds(run.hear(Finished(forms), small_primes=())) == [Remainder]


def test_large_factors_get_wider_blocks_up_to_i_max():
    run, first = solving(i_max=2)
    wider = only(Solve, run.hear(Solved(0.5), factor_bits=5000, **MANY_FACTORS))
    assert wider.width > first.width
    assert Solve not in kinds(run.hear(Solved(0.5), factors_taken=wider.width))


def test_no_wider_block_follows_one_that_took_every_factor():
    run, _ = solving()
    assert kinds(run.hear(Solved(0.5), factors_taken=8)) == [Remainder]


def test_the_tight_bound_is_ordered_once_and_waited_for():
    run = new_run({"candidate": "other", **ONE_PRIME}, proof=True, bound_seconds=0.01)
    tighten = only(Tighten, run.hear(Tick()))
    assert Tighten not in kinds(run.hear(Tick()))
    orders = run.hear(Finished(tighten), tightened=True, to_proof=3)
    assert kinds(orders) == [Remainder] and orders[0].until == 1 + 3


@pytest.mark.parametrize(
    ("cores", "forecast", "least", "most"),
    [
        (2, {"solve_seconds": 0.1}, 1, 1),
        (2, {"solve_seconds": 0.1, "slack_bits": 2300, "proof": True}, 100, 110),
        (2, {"solve_seconds": 0.1, "slack_bits": 2300}, 1, 1),
        (2, {"solve_seconds": 100}, 50, 500),
        (9, {"solve_seconds": 100}, 10_000, 10_000),
    ],
)
def test_beside_a_solve_cra_takes_only_primes_that_may_be_needed(cores, forecast, least, most):
    run = new_run({"cores": cores}, threaded=False, **forecast)
    orders = run.hear(Tick())
    assert Solve in kinds(orders) and least <= only(Remainder, orders).until <= most


def test_cra_alone_is_given_a_cheap_bound_to_end_in_a_proof():
    assert Tighten in kinds(new_run(ONE_PRIME, bound_seconds=20).hear(Tick()))


def test_a_proof_that_is_one_prime_away_is_taken_unasked():
    run = new_run({"candidate": "other", "to_proof": 1, **ONE_PRIME})
    run.hear(Tick())
    assert run.wants_proof


def test_a_proof_is_taken_unasked_once_it_adds_little_to_the_time_spent():
    run = new_run({"candidate": "other", "to_proof": 50, **ONE_PRIME})
    run.hear(Tick(), time=1)
    assert not run.wants_proof
    assert only(Remainder, run.hear(Tick(), time=100)).until == 1 + 50
    assert run.wants_proof


@pytest.mark.parametrize("proof", [False, True])
@pytest.mark.parametrize(("candidate", "kind"), [("zero", FindNullVector), ("unit", Fallback)])
def test_zero_and_units_get_a_certificate_only_if_a_proof_is_wanted(candidate, kind, proof):
    costs = {"null_vector_seconds": 1, "certificate_seconds": 1, **SOLVES}
    run = new_run({"candidate": candidate, **ONE_PRIME}, proof=proof, **costs)
    assert (kind in kinds(run.hear(Tick()))) == proof


def loose(candidate="other", **forecast):
    situation = {"candidate": candidate, "tightened": True, **ONE_PRIME}
    return new_run(situation, **{"proof": True, "preconditioning_seconds": 1} | forecast)


@pytest.mark.parametrize(
    ("changes", "chosen"),
    [
        ({}, True),
        ({"candidate": "unit", "certificate_seconds": 2}, True),
        ({"candidate": "open"}, False),
        ({"candidate": "zero"}, False),
        ({"proof": False}, False),
        ({"gained_bit_seconds": 1}, False),
        ({"slice_seconds": 0.1}, False),
    ],
)
def test_a_loose_bound_is_preconditioned_if_that_is_all_that_a_proof_lacks(changes, chosen):
    assert (Precondition in kinds(loose(**changes).hear(Tick()))) == chosen


def test_a_unit_that_preconditioning_leaves_unproved_goes_to_the_certificate():
    run = loose("unit", certificate_seconds=2)
    assert kinds(run.hear(Finished(only(Precondition, run.hear(Tick()))))) == [Fallback]


def test_preconditioning_that_overruns_gives_way_to_cra():
    run = loose()
    order = only(Precondition, run.hear(Tick()))
    orders = run.hear(Tick(), underway={Precondition: Underway(1e5)})
    assert kinds(orders) == [Remainder, Stop] and orders[0].cores == 2 and orders[1].order is order


def test_searches_for_a_null_vector_give_way_to_cra():
    run = new_run({"candidate": "zero", **ONE_PRIME}, proof=True, null_vector_seconds=1)
    orders = run.hear(Tick())
    for _ in range(10):
        if FindNullVector in kinds(orders):
            orders = run.hear(Finished(only(FindNullVector, orders)))
    assert kinds(orders) == [Remainder] and orders[0].cores == 2


@pytest.mark.parametrize(("seconds", "chosen"), [(1, True), (1e6, False)])
def test_the_fallback_is_entered_if_it_should_beat_cra(seconds, chosen):
    run, _ = solving(certificate_seconds=seconds, widest=8)
    assert (Fallback in kinds(run.hear(Solved(0.5), **MANY_FACTORS))) == chosen


def test_a_fallback_that_overruns_is_stopped_for_good():
    run, _ = solving(certificate_seconds=1, widest=8)
    fallback = only(Fallback, run.hear(Solved(0.5), **MANY_FACTORS))
    assert run.hear(Tick(), underway={Fallback: Underway(1)}) == []
    orders = run.hear(Tick(), underway={Fallback: Underway(1e5)})
    assert only(Stop, orders).order is fallback and only(Remainder, orders).cores == 2
    assert Fallback not in kinds(orders + run.hear(Tick()))


def test_a_slice_too_short_for_the_inverse_goes_to_cra():
    run = new_run(ONE_PRIME, slice_seconds=0.001, **SOLVES)
    assert kinds(run.hear(Tick())) == [Remainder]


def test_after_a_call_that_added_nothing_cra_comes_first():
    run = new_run(ONE_PRIME, remainder_first=3, **SOLVES)
    assert kinds(run.hear(Tick())) == [Remainder]
    assert Solve in kinds(run.hear(Tick(), time=3))


def test_a_bound_that_the_slice_would_cut_off_is_not_begun():
    for time, begun in ((1, True), (9.9, False)):
        situation = {"candidate": "other", "time": time, **ONE_PRIME}
        run = new_run(situation, proof=True, bound_seconds=1, slice_seconds=10)
        assert (Tighten in kinds(run.hear(Tick()))) == begun


@pytest.mark.parametrize("proof", [False, True])
def test_only_a_proof_that_was_asked_for_holds_up_the_end_of_a_slice(proof):
    run = new_run({"candidate": "other", "to_proof": 1, **ONE_PRIME}, proof=proof, late=8)
    assert run.wants_proof
    run.hear(Tick(), time=9.9)
    assert run.wants_proof == proof
