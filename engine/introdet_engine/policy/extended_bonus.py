"""`strategy="bonus"`: the Extended Bonus algorithm of Dumas and Urbańska, step for step.

    open with as many CRA steps as early termination takes
    loop:
        make the i-th solve of round j, and raise K by π̃ᵢ
        resume CRA on det/K for at most the time of that solve
        if i > i_min and the solve brought no more bits than CRA would have (section 5.3):
            if i > k_app:  k_done, k_app ← k_app, i;  go on in the other round from k_done + 1
            else:          resume CRA for the time of i_max − i solves;  leave
        else i ← i + 1, and leave if i > i_max
    run the worst-case algorithm

The verdict may end it at any point. With i_max = 1, CRA finishes instead of the worst-case
algorithm, which is the method of Abbott, Bronstein and Mulders. Beyond the paper, the first solve
comes with the tight bound, and a determinant that looks zero gets a search for a null vector.
"""

import math
from typing import Literal

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.policy.clock import SHORTEST_SECONDS
from introdet_engine.policy.forecast import Forecast
from introdet_engine.policy.messages import (
    SPARE_ROWS,
    Event,
    Fallback,
    FindNullVector,
    Finished,
    Order,
    Policy,
    Remainder,
    Remaindered,
    Situation,
    SliceEnded,
    Solve,
    Solved,
    Tighten,
    duration,
    primes_needed,
)
from introdet_engine.policy.plain import OneOrder, RemainderOnly

_FEWEST_ROWS, _MOST_FACTORS = 12, 64  # fewer rows take more digits, and more a slower lattice


class ExtendedBonus:
    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast
        self._phase: Literal["new", "opening", "solving", "slice", "last slice"] = "new"
        self._ending: Policy | None = None
        self.i, self.round, self.k_done, self.k_app = 1, 0, 0, 0
        self._prime_seconds = forecast.prime_seconds
        self._solve_seconds = self._bits_before = self._gained_bits = 0.0
        self._tightening = False

    def step(self, event: Event, now: Situation) -> list[Order]:
        if isinstance(event, Finished) and isinstance(event.order, Tighten):
            self._tightening = False
        if self._ending is not None:
            return self._ending.step(event, now)
        match self._phase, event:
            case "new", _:
                self._phase = "opening"
                if (steps := min(now.to_proof, now.to_termination - now.known_primes)) <= 0:
                    return self._after_opening(now)
                return [Remainder(steps, now.cores, f"open with {steps} CRA steps")]
            case _, Remaindered(primes, seconds):
                self._prime_seconds = max(SHORTEST_SECONDS, seconds / primes)
            case "opening", SliceEnded():
                return self._after_opening(now)
            case "solving", Solved(seconds):
                self._solve_seconds = seconds
                self._gained_bits = now.divisor_bits - self._bits_before
                self._phase = "slice"
                return [self._resume(now, 1)]
            case "solving", Finished(FindNullVector()):
                return self._solve(now, "no null vector was found")
            case "solving", Finished(Solve()):
                return self._leave(event, now, "the solve failed")
            case "slice", SliceEnded():
                return self._after_slice(event, now)
            case "last slice", SliceEnded():
                return self._leave(event, now, "both rounds have stopped paying")
        return []

    def wants_proof(self, now: Situation) -> bool:
        return self._forecast.proof or (self._tightening and self._phase != "solving")

    def seconds_left(self, now: Situation) -> float:
        """Each solve comes with a slice as long. Many factors take all the solves allowed."""
        if self._ending is not None:
            return self._ending.seconds_left(now)
        each = self._solve_seconds or self._forecast.solve_seconds
        solves = self._forecast.i_max - self.i + 1 if self._solve_seconds else 1
        by_cra = primes_needed(now, self._forecast.proof) * self._prime_seconds / now.cores
        return min(by_cra, 2 * solves * each)

    def _after_opening(self, now: Situation) -> list[Order]:
        if now.candidate == "zero" and self._forecast.null_vector_seconds < math.inf:
            self._phase = "solving"
            return [FindNullVector("every residue is zero")]
        return self._solve(now, "the opening steps did not end it")

    def _after_slice(self, event: Event, now: Situation) -> list[Order]:
        i_min, i_max = self._forecast.i_min, self._forecast.i_max
        by_cra = self._solve_seconds / self._prime_seconds * PRIME_BITS
        rates = f"solve {self.i} gave {self._gained_bits:.0f} bits, and CRA gives {by_cra:.0f}"
        if self.i <= i_min or self._gained_bits > by_cra:
            self.i += 1
        elif self.i > self.k_app:
            self.k_done, self.k_app, self.round = self.k_app, self.i, 1 - self.round
            self.i, rates = self.k_done + 1, f"{rates}; change rounds"
        elif self.i < i_max:
            self._phase = "last slice"
            return [self._resume(now, i_max - self.i)]
        else:
            return self._leave(event, now, rates)
        if self.i > i_max:
            return self._leave(event, now, f"{rates}; past i_max = {i_max}")
        return self._solve(now, rates)

    def _solve(self, now: Situation, reason: str) -> list[Order]:
        forecast = self._forecast
        self._phase, self._bits_before = "solving", now.divisor_bits
        rows = max(_FEWEST_ROWS, min(forecast.i_max, forecast.n, _MOST_FACTORS) + SPARE_ROWS)
        orders: list[Order] = [Solve(1, rows, self.round, self.i, reason)]
        if not (now.tightened or self._tightening) and (
            forecast.bound_seconds < forecast.solve_seconds
        ):
            self._tightening = True
            orders.append(Tighten("it costs less than a solve, and may give a proof"))
        return orders

    def _resume(self, now: Situation, solves: int) -> Remainder:
        seconds = solves * self._solve_seconds
        reason = f"resume on det/K for at most {solves} × {duration(self._solve_seconds)}"
        until = now.primes + primes_needed(now, self._forecast.proof)
        return Remainder(until, now.cores, reason, seconds)

    def _leave(self, event: Event, now: Situation, reason: str) -> list[Order]:
        forecast = self._forecast
        by_cra = forecast.i_max == 1 or forecast.certificate_seconds == math.inf
        self._ending = (
            RemainderOnly(forecast, reason) if by_cra else OneOrder(forecast, Fallback(reason))
        )
        return self._ending.step(event, now)
