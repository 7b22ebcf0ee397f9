"""\"auto" under a simulated clock: it follows the measured times, not the forecast."""

import math

import pytest

from introdet_engine.policy.auto import Auto
from introdet_engine.policy.clock import Underway
from introdet_engine.policy.forecast import Forecast
from introdet_engine.policy.messages import Remainder, Remaindered, Solve, Stop, Tick, Whole
from tests.support.replay import Replay

PRIMES, PRIME_SECONDS, TICK = 1000, 0.02, 0.1  # so CRA alone is forecast 20 s on the one core


def simulate(forecast, truth):
    """Run until a method has finished. Returns that method, the time, and all the orders."""
    usual = {"n": 1000, "proof": True, "i_min": 2, "i_max": 6, "prime_seconds": PRIME_SECONDS}
    run = Replay(Auto(Forecast(**usual | forecast)), to_proof=PRIMES)
    time, primes, main, began, given = 0.0, 0, None, 0.0, []
    orders = run.hear(Tick())
    while primes < PRIMES:
        given += orders
        for order in orders:
            if not isinstance(order, Remainder):
                main, began = None if isinstance(order, Stop) else type(order), time
        if main is None:
            time, primes = time + truth[Remainder] / PRIMES, primes + 1
            counts = {"primes": primes, "known_primes": primes, "to_proof": PRIMES - primes}
            orders = run.hear(Remaindered(1, truth[Remainder] / PRIMES), time=time, **counts)
        elif (time := time + TICK) - began >= truth[main]:
            return main, time, given
        else:
            underway = {main: Underway(time - began, (time - began) / truth[main])}
            orders = run.hear(Tick(), time=time, underway=underway)
    return Remainder, time, given


@pytest.mark.parametrize(
    ("forecast", "truth", "winner"),
    [
        ({"solve_seconds": 5}, {Remainder: 20, Solve: 5}, Solve),
        ({"solve_seconds": 5}, {Remainder: 20, Solve: 500}, Remainder),
        ({"solve_seconds": 5}, {Remainder: 20, Solve: 50}, Remainder),
        ({"solve_seconds": 5}, {Remainder: 200, Solve: 50}, Solve),
        ({"solve_seconds": 50}, {Remainder: 20, Solve: 50}, Remainder),
        ({"solve_seconds": 50}, {Remainder: 200, Solve: 50}, Solve),
        ({"solve_seconds": 50}, {Remainder: 2000, Solve: 50}, Solve),
        ({"solve_seconds": 5, "whole_seconds": 2}, {Remainder: 20, Solve: 5, Whole: 2}, Whole),
        ({"solve_seconds": 5, "whole_seconds": 2}, {Remainder: 20, Solve: 5, Whole: 20}, Solve),
        ({"whole_seconds": 50}, {Remainder: 20, Whole: 5}, Whole),
        ({"whole_seconds": 50}, {Remainder: 20, Whole: 50}, Remainder),
        ({"solve_seconds": 2, "whole_seconds": 5}, {Remainder: 20, Solve: 20, Whole: 5}, Whole),
    ],
)
def test_the_method_that_is_really_quickest_ends_the_job(forecast, truth, winner):
    method, time, _ = simulate(forecast, truth)
    assert method is winner and time < 1.3 * min(truth.values())


def test_a_decision_gives_the_times_that_led_to_it():
    *_, given = simulate({"solve_seconds": 5}, {Remainder: 30, Solve: 500})
    (stop,) = [order for order in given if isinstance(order, Stop)]
    assert "it has taken" in stop.reason and "a prime took 30 ms" in stop.reason


@pytest.mark.parametrize("slowdown", [0.1, 1, 10])
def test_the_projection_comes_to_the_truth_whatever_the_forecast(slowdown):
    truth = 10 * slowdown
    for share in (1 / 3, 0.5, 0.9):
        left = Underway(share * truth, share).seconds_left(expected=10)
        assert math.isclose(left, (1 - share) * truth)
    assert Underway(1, 0).seconds_left(10) == 9 and Underway(100, 0).seconds_left(10) > 0
