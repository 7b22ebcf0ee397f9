"""`strategy="auto"`: the same actors, given to whichever route is predicted to end first.

After every event these are weighed anew, against finishing by CRA at its measured rate:

    while the candidate is open    local Smith forms, if a block has shown primes for them;
                                   else a block solve, or a wider one, up to i_max of them
    once it looks settled          no more solving; if a proof is wanted, a kernel vector for 0
    when nothing else is running   the fallback
    at any time                    the tight bound, once

A solve or the fallback is stopped once it has taken longer than CRA would have.

CRA gets the cores that are left. It always gets one prime, which exposes 0 and ±1 at once and is
the only one that a usual dense matrix needs.
"""

import math
from collections import Counter
from dataclasses import replace

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.policy.messages import (
    Event,
    Fallback,
    FindKernel,
    Finished,
    Forecast,
    LocalForms,
    Order,
    Remainder,
    Remaindered,
    Situation,
    Solve,
    Solved,
    Stop,
    Tighten,
    duration,
    primes_needed,
)

_HADAMARD_EXCESS_BITS = 0.72  # for each row of a random matrix
_EXTRA_CORE_WORTH = 0.6  # to a solve or the fallback
_WIDENING, _SPARE_ROWS = 4, 4
_KERNEL_ATTEMPTS = 2
_PROOF_PRIMES, _PROOF_TIME = 0.15, 0.4  # an unasked proof is worth such a share of those spent
_FEW_FACTORS_SOLVES, _MANY_FACTORS_SOLVES = 4, 25  # the fallback's projections cost so many
_SAFELY_TOO_SHORT = 0.6
_LATE_IN_SLICE = 0.8  # from then on, an unasked proof could cost the caller another call
_PATIENCE, _LEAST_PATIENCE_SECONDS = 3, 2.0  # a worker may have to start first, or be busy


class Auto:
    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast
        self._slowdown = 1.0  # measured time over predicted time
        self._main: Order | None = None  # a solve, local forms, a kernel search or the fallback
        self._tightening = False
        self._ordered: Counter[type] = Counter()
        self._solving_pays = True
        self._overrun_at = math.inf
        self._remainder: Remainder | None = None

    def step(self, event: Event, now: Situation) -> list[Order]:
        self._observe(event)
        orders: list[Order] = []
        if stop := self._stop(now):
            orders.append(stop)
        if now.time >= self._forecast.remainder_first:
            if self._main is None and (main := self._raise_divisor(now)):
                orders.append(self._begin(main))
            if tighten := self._tighten(now):
                orders.append(tighten)
            if self._main is None and not self._tightening and (main := self._prove(now)):
                orders.append(self._begin(main))
        remainder = self._remainder_order(now)
        standing, self._remainder = self._remainder, replace(remainder, reason="")
        if self._remainder != standing:
            orders.insert(0, remainder)
        return orders

    def wants_proof(self, now: Situation) -> bool:
        near = now.to_proof <= max(2, _PROOF_PRIMES * now.known_primes)
        cheap = self._cra(now.to_proof, now) <= _PROOF_TIME * now.time
        late = now.time > _LATE_IN_SLICE * self._forecast.slice_seconds
        return self._forecast.proof or (not late and (self._tightening or near or cheap))

    def _observe(self, event: Event) -> None:
        match event:
            case Remaindered(primes, seconds):
                measured = seconds / primes / self._forecast.prime_seconds
                self._slowdown = math.sqrt(self._slowdown * measured)
            case Finished(Tighten()):
                self._tightening = False
            case Solved() if isinstance(self._main, Solve):
                self._main = None
            case Finished(order) if order == self._main:
                self._solving_pays &= not isinstance(order, Solve)
                self._main = None

    def _begin(self, order: Order) -> Order:
        self._main = order
        self._ordered[type(order)] += 1
        return order

    def _watch(self, now: Situation, predicted: float, cra: float) -> None:
        self._overrun_at = now.time + max(cra, _PATIENCE * predicted, _LEAST_PATIENCE_SECONDS)

    def _stop(self, now: Situation) -> Stop | None:
        main = self._main
        if isinstance(main, Solve | LocalForms) and now.candidate != "open":
            self._ordered[type(main)] -= 1
            reason = "the residues already look settled"
        elif isinstance(main, Solve | Fallback) and now.time > self._overrun_at:
            self._solving_pays &= not isinstance(main, Solve)
            reason = "it has taken longer than CRA would have"
        else:
            return None
        self._main = None
        return Stop(main, reason)

    def _raise_divisor(self, now: Situation) -> Order | None:
        forecast = self._forecast
        if now.candidate != "open" or not self._solving_pays:
            return None
        if not now.factors_taken:
            return self._first_solve(now)
        if forecast.i_max == 1:
            return None
        affordable = now.to_proof * forecast.prime_seconds / forecast.local_form_seconds / 4
        if not self._ordered[LocalForms] and (primes := now.small_primes[: int(affordable)]):
            return LocalForms(
                primes,
                f"{len(primes)} small primes divide {now.factors_taken} invariant factors or more,"
                f" and CRA could need {now.to_proof} primes",
            )
        return self._wider_solve(now)

    def _first_solve(self, now: Situation) -> Solve | None:
        forecast = self._forecast
        setup = self._alone(forecast.setup_seconds, now, 1)
        if _SAFELY_TOO_SHORT * setup > forecast.slice_seconds:
            return None
        if now.cores == 1 and not now.known_primes and not self._sliced(now):
            return None
        solve, cra = self._alone(forecast.solve_seconds, now, 0.3), self._cra(now.to_proof, now)
        if solve >= cra:
            return None
        self._watch(now, solve, cra)
        width = min(forecast.n, max(forecast.width, min(forecast.i_min, 16)))
        width = 1 if forecast.i_max == 1 else width
        reason = f"a solve should take {duration(solve)}, and CRA up to {duration(cra)}"
        return Solve(width, max(forecast.rows, width + _SPARE_ROWS), 0, 1, reason)

    def _wider_solve(self, now: Situation) -> Solve | None:
        """Section 5.3 of the paper, applied before the solve instead of after it."""
        forecast = self._forecast
        width = min(_WIDENING * now.factors_taken, forecast.widest, forecast.n)
        if width <= now.factors_taken or self._ordered[Solve] >= forecast.i_max:
            return None
        unclaimed = sum(math.log2(prime) for prime in now.small_primes)
        bits = (now.factor_bits + unclaimed) * (width - now.factors_taken) / 2
        minor = 2 * width**4 * now.exponent_bits * 2e-11
        lifting = forecast.vector_bit_seconds * width * now.exponent_bits
        solve = self._alone(forecast.setup_seconds + lifting + minor, now, 0.3)
        cra = self._cra(min(now.to_proof, bits / PRIME_BITS), now)
        if bits < PRIME_BITS or solve >= cra or solve > forecast.slice_seconds:
            return None
        self._watch(now, solve, self._cra(now.to_proof, now))
        reason = f"{bits:.0f} bits should take {duration(solve)} by it, {duration(cra)} by CRA"
        return Solve(width, width + _SPARE_ROWS, self._ordered[Solve] + 1, 1, reason, True)

    def _tighten(self, now: Situation) -> Tighten | None:
        forecast = self._forecast
        if now.tightened or self._ordered[Tighten] or self._solver_has_all(now):
            return None
        if not (now.known_primes or now.factors_taken) and now.cores <= 2:
            return None
        if now.candidate == "open":
            excess = _HADAMARD_EXCESS_BITS * forecast.n / PRIME_BITS
            worth = min(excess, now.to_termination, now.to_proof) * forecast.prime_seconds
            worth += forecast.solve_seconds / 2 if isinstance(self._main, Solve) else 0
        elif now.candidate != "zero" and (forecast.proof or now.factors_taken):
            worth = primes_needed(now, forecast.proof) * forecast.prime_seconds
        else:
            return None
        cut_off = self._alone(forecast.bound_seconds, now, 1) > forecast.slice_seconds - now.time
        if forecast.bound_seconds >= worth or cut_off:
            return None
        self._ordered[Tighten] += 1
        self._tightening = True
        cost, saved = (duration(s * self._slowdown) for s in (forecast.bound_seconds, worth))
        return Tighten(f"it should take {cost}, and is worth about {saved}")

    def _prove(self, now: Situation) -> Order | None:
        forecast = self._forecast
        is_open = now.candidate == "open"
        if not (forecast.proof or is_open) or not now.known_primes:
            return None
        cra = self._cra(now.to_proof / (1 if forecast.proof else 2), now)
        if now.candidate == "zero":
            kernel = self._alone(forecast.kernel_seconds, now, 0.3)
            if self._ordered[FindKernel] < _KERNEL_ATTEMPTS and kernel < min(
                2 * cra, forecast.slice_seconds
            ):
                return FindKernel(f"it should take {duration(kernel)}, and CRA {duration(cra)}")
            return None
        seconds = forecast.certificate_seconds
        if now.candidate != "unit":
            many = now.exponent_bits or not now.factors_taken
            solves = _MANY_FACTORS_SOLVES if many else _FEW_FACTORS_SOLVES
            seconds += solves * forecast.solve_seconds
        fallback = self._alone(seconds, now, 1)
        if self._ordered[Fallback] or fallback >= min(cra, forecast.slice_seconds):
            return None
        self._watch(now, fallback, cra)
        return Fallback(f"it should take {duration(fallback)}, and CRA {duration(cra)}")

    def _remainder_order(self, now: Situation) -> Remainder:
        needed = primes_needed(now, self.wants_proof(now) and not self._tightening)
        cores = now.cores
        if isinstance(self._main, LocalForms):
            cores -= len(self._main.primes)
        elif self._main is not None:
            threaded = self._forecast.threaded or not isinstance(self._main, Solve)
            cores -= now.solo_cores if threaded else 1
        elif self._tightening and not now.known_primes:
            cores -= 1
        elif self._tightening and now.candidate != "open":
            # A cut-off loses the bound, so then some primes must go on beside it.
            cores = 0 if self._forecast.slice_seconds == math.inf else cores - 1
        if cores > 0 and (now.known_primes or now.cores > 1):
            each = duration(self._forecast.prime_seconds * self._slowdown)
            return Remainder(now.primes + needed, cores, f"{needed} primes at most, {each} each")
        if now.known_primes or self._solver_has_all(now):
            return Remainder(0, 0, "the cores are better used")
        return Remainder(now.primes + 1, 1, "one prime exposes a small determinant")

    def _sliced(self, now: Situation) -> bool:
        whole = self._alone(self._forecast.solve_seconds, now, 0)
        return self._forecast.slice_seconds < 2 * whole

    def _solver_has_all(self, now: Situation) -> bool:
        """A cut-off loses the inverse, so then nothing may slow the solver down."""
        return isinstance(self._main, Solve) and self._forecast.threaded and self._sliced(now)

    def _cra(self, primes: float, now: Situation) -> float:
        rounds = max(1.0, primes / now.cores)
        return rounds * self._forecast.prime_seconds * self._slowdown + now.spread_seconds

    def _alone(self, seconds: float, now: Situation, parallel_share: float) -> float:
        """The time of one task, of which this share can use more cores."""
        extra = now.solo_cores - 1 if self._forecast.threaded else 0
        return seconds * self._slowdown / (1 + parallel_share * _EXTRA_CORE_WORTH * extra)
