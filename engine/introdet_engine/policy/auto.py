"""`strategy="auto"`: the same actors, given to whichever route is predicted to end first.

After every event these rules are tried in order, each against finishing by CRA at its measured
rate. A rule is the method of its name. All but the tight bound wait for the running order to end.

    _stop            a solve that is needless, or any order that has overrun
    _first_solve     while the candidate is open: a block solve
    _local_forms         then local Smith forms, if it has shown primes for them
    _wider_solve         then wider blocks, up to i_max solves
    _tighten         at any time: the tight bound, once
    _kernel_vector   when nothing else is running: for a 0 that needs a proof
    _precondition        for another value that needs one, if the tight bound was loose
    _fallback            and for anything else that is open or needs a proof
    _remainder       CRA gets the cores that are left, for primes that no solve makes needless

CRA always gets one prime, which exposes 0 and ±1 at once, proves 0 if there is a small kernel
vector, and is the only one that a usual dense matrix needs.
"""

import math
from collections import Counter
from dataclasses import replace

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.planning.forecast import Estimates, Forecast
from introdet_engine.policy.messages import (
    SPARE_ROWS,
    Event,
    Fallback,
    FindKernel,
    Finished,
    LocalForms,
    Order,
    Precondition,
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

_WIDENING = 4  # so that all the earlier blocks cost less than the last
_WIDEST_FIRST_BLOCK = 16  # whatever i_min asks, as the lattice grows with its fourth power
_LOCAL_FORMS_SHARE = 1 / 4  # of CRA's time, since a form may find little
_KERNEL_ATTEMPTS = 2  # one may fail by an unlucky prime
_KERNEL_BENEFIT = 2  # its forecast is for a vector of full size, and many are far smaller
_UNPROVED_SHARE = 1 / 2  # of the primes for a proof, before early termination, on average
_BOUND_SOLVE_SHARE = 1 / 2  # of a running solve, which the bound turns into a proof
_PROOF_PRIMES, _PROOF_TIME = 0.15, 0.4  # an unasked proof is worth such a share of those spent
_FREE_PRIMES = 2  # and always this many
_SETUP_OPTIMISM = 0.6  # a slice shorter than this share of the predicted setup cannot hold it
_SLICED_BELOW_SOLVES = 2  # a slice shorter than so many solves is likely to cut one off
_LATE_IN_SLICE = 0.8  # from then on, an unasked proof could cost the caller another call
_PATIENCE, _LEAST_PATIENCE_SECONDS = 3, 2.0  # a worker may have to start first, or be busy
_RACING_SHARE = 2 / 3  # CRA that would get so far during a solve may well end first
_COFACTOR_SHARE = 1 / 10  # of a solve's time, for primes in case it leaves a large cofactor
_OPENING_CORES = 2  # one for the first prime, and one for the first solve


class Auto:
    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast
        self._slowdown = 1.0  # measured time over predicted time
        self._main: Order | None = None  # the running order; CRA and the tight bound go beside it
        self._tightening = False
        self._ordered: Counter[type] = Counter()
        self._solving_pays = True
        self._overrun_at = math.inf
        self._standing: Remainder | None = None

    def step(self, event: Event, now: Situation) -> list[Order]:
        self._observe(event)
        orders = [self._stop(now)]
        if now.time >= self._forecast.remainder_first:
            if self._main is None and now.candidate == "open" and self._solving_pays:
                self._main = (
                    self._first_solve(now) or self._local_forms(now) or self._wider_solve(now)
                )
                orders.append(self._main)
            orders.append(self._tighten(now))
            if self._main is None and not self._tightening and self._unfinished(now):
                self._main = (
                    self._kernel_vector(now) or self._precondition(now) or self._fallback(now)
                )
                orders.append(self._main)
        self._ordered.update(map(type, filter(None, orders)))
        return list(filter(None, [self._if_changed(self._remainder(now)), *orders]))

    def wants_proof(self, now: Situation) -> bool:
        near = now.to_proof <= max(_FREE_PRIMES, _PROOF_PRIMES * now.known_primes)
        cheap = self._takes(now).cra(now.to_proof) <= _PROOF_TIME * now.time
        late = now.time > _LATE_IN_SLICE * self._forecast.due_seconds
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

    def _stop(self, now: Situation) -> Order | None:
        main = self._main
        if isinstance(main, Solve | LocalForms) and now.candidate != "open":
            self._ordered[type(main)] -= 1
            reason = "the residues already look settled"
        elif isinstance(main, Solve | Precondition | Fallback) and now.time > self._overrun_at:
            self._solving_pays &= not isinstance(main, Solve)
            reason = "it has taken longer than CRA would have"
        else:
            return None
        self._main = None
        return Stop(main, reason)

    def _first_solve(self, now: Situation) -> Solve | None:
        forecast, takes = self._forecast, self._takes(now)
        if now.factors_taken or _SETUP_OPTIMISM * takes.setup() > forecast.slice_seconds:
            return None
        if now.cores == 1 and not now.known_primes and not self._sliced(now):
            return None
        solve, cra = takes.solve(), takes.cra(now.to_proof)
        if solve >= cra:
            return None
        self._watch(now, solve, cra)
        width = min(forecast.n, max(forecast.width, min(forecast.i_min, _WIDEST_FIRST_BLOCK)))
        width = 1 if forecast.i_max == 1 else width
        reason = f"a solve should take {duration(solve)}, and CRA up to {duration(cra)}"
        return Solve(width, max(forecast.rows, width + SPARE_ROWS), 0, 1, reason)

    def _local_forms(self, now: Situation) -> LocalForms | None:
        forecast = self._forecast
        budget = _LOCAL_FORMS_SHARE * now.to_proof * forecast.prime_seconds
        primes = now.small_primes[: int(budget / forecast.local_form_seconds)]
        if not primes or forecast.i_max == 1 or self._ordered[LocalForms]:
            return None
        return LocalForms(
            primes,
            f"{len(primes)} small primes divide {now.factors_taken} invariant factors or more,"
            f" and CRA could need {now.to_proof} primes",
        )

    def _wider_solve(self, now: Situation) -> Solve | None:
        """Section 5.3 of the paper, applied before the solve instead of after it."""
        forecast, takes = self._forecast, self._takes(now)
        width = min(_WIDENING * now.factors_taken, forecast.widest, forecast.n)
        if width <= now.factors_taken or max(1, self._ordered[Solve]) >= forecast.i_max:
            return None
        bits = now.bits_within(width)
        solve = takes.wider_solve(width, now.exponent_bits)
        cra = takes.cra(min(now.to_proof, bits / PRIME_BITS))
        # CRA goes on beside a solve that keeps to one core, and so loses only that core.
        lost = solve if forecast.threaded else solve / now.cores
        if bits < PRIME_BITS or lost >= cra or solve > forecast.slice_seconds:
            return None
        self._watch(now, solve, takes.cra(now.to_proof))
        reason = f"{bits:.0f} bits should take {duration(lost)} by it, {duration(cra)} by CRA"
        return Solve(width, width + SPARE_ROWS, self._ordered[Solve] + 1, 1, reason, True)

    def _tighten(self, now: Situation) -> Tighten | None:
        forecast, takes = self._forecast, self._takes(now)
        if now.tightened or self._ordered[Tighten] or self._solver_has_all(now):
            return None
        if not (now.known_primes or now.factors_taken) and now.cores <= _OPENING_CORES:
            return None
        worth = self._worth_of_bound(now)
        if (
            forecast.bound_seconds >= worth
            or takes.tight_bound() > forecast.slice_seconds - now.time
        ):
            return None
        self._tightening = True
        cost, saved = (duration(takes.on_one_core(s)) for s in (forecast.bound_seconds, worth))
        return Tighten(f"it should take {cost}, and is worth about {saved}")

    def _kernel_vector(self, now: Situation) -> FindKernel | None:
        if now.candidate != "zero" or self._ordered[FindKernel] >= _KERNEL_ATTEMPTS:
            return None
        kernel, cra = self._takes(now).kernel_vector(), self._rest_by_cra(now)
        if kernel >= min(_KERNEL_BENEFIT * cra, self._forecast.slice_seconds):
            return None
        return FindKernel(f"it should take {duration(kernel)}, and CRA {duration(cra)}")

    def _precondition(self, now: Situation) -> Precondition | None:
        if now.candidate in ("open", "zero") or not now.tightened or self._ordered[Precondition]:
            return None
        bits, cra = now.to_proof * PRIME_BITS, self._rest_by_cra(now)
        bound = self._takes(now).preconditioned_bound(bits)
        if bound >= min(cra, self._forecast.slice_seconds - now.time):
            return None
        self._watch(now, bound, cra)
        return Precondition(f"{bits:.0f} bits should take {duration(bound)}, CRA {duration(cra)}")

    def _fallback(self, now: Situation) -> Fallback | None:
        if now.candidate == "zero" or self._ordered[Fallback]:
            return None
        takes, cra = self._takes(now), self._rest_by_cra(now)
        many_factors = bool(now.exponent_bits) or not now.factors_taken
        fallback = takes.certificate() if now.candidate == "unit" else takes.fallback(many_factors)
        if fallback >= min(cra, self._forecast.slice_seconds):
            return None
        self._watch(now, fallback, cra)
        return Fallback(f"it should take {duration(fallback)}, and CRA {duration(cra)}")

    def _remainder(self, now: Situation) -> Remainder:
        needed = primes_needed(now, self.wants_proof(now) and not self._tightening)
        cores = self._cores_left(now)
        if isinstance(self._main, Solve) and not self._forecast.threaded:
            needed = min(needed, self._primes_beside_solve(now, cores))
        if cores > 0 and (now.known_primes or now.cores > 1):
            each = duration(self._takes(now).on_one_core(self._forecast.prime_seconds))
            reason = f"{needed} primes at most, {each} each"
            return Remainder(now.primes + needed, cores, reason, seeks_kernel=True)
        if now.known_primes or self._solver_has_all(now):
            return Remainder(0, 0, "the cores are better used")
        reason = "one prime exposes a small determinant"
        return Remainder(now.primes + 1, 1, reason, seeks_kernel=True)

    def _primes_beside_solve(self, now: Situation, cores: int) -> int:
        """How many more are likely to be of use, if the solve finds nearly all of the value."""
        forecast = self._forecast
        meanwhile = forecast.solve_seconds / forecast.prime_seconds  # on each core
        if cores * meanwhile > _RACING_SHARE * now.to_proof or self._sliced(now):
            return now.to_proof
        slack = forecast.slack_bits / PRIME_BITS
        if not forecast.proof and slack > _PROOF_TIME * meanwhile:
            slack = 0  # early termination will come first
        return max(0, 1 + int(slack + _COFACTOR_SHARE * meanwhile) - now.known_primes)

    def _cores_left(self, now: Situation) -> int:
        if isinstance(self._main, LocalForms):
            return now.cores - len(self._main.primes)
        if self._main is not None:
            threaded = self._forecast.threaded or not isinstance(self._main, Solve)
            return now.cores - (now.solo_cores if threaded else 1)
        if self._tightening and not now.known_primes:
            return now.cores - 1
        if self._tightening and now.candidate != "open":
            # A cut-off loses the bound, so then some primes must go on beside it.
            return 0 if self._forecast.slice_seconds == math.inf else now.cores - 1
        return now.cores

    def _worth_of_bound(self, now: Situation) -> float:
        """The nominal seconds that it should save."""
        forecast = self._forecast
        if now.candidate == "open":
            primes = min(
                forecast.hadamard_excess_bits / PRIME_BITS, now.to_termination, now.to_proof
            )
            if isinstance(self._main, Solve):
                return primes * forecast.prime_seconds + _BOUND_SOLVE_SHARE * forecast.solve_seconds
            unasked = 0 if now.factors_taken else _PROOF_PRIMES * now.to_proof
            return (primes + unasked) * forecast.prime_seconds
        if now.candidate != "zero" and (forecast.proof or now.factors_taken):
            return primes_needed(now, forecast.proof) * forecast.prime_seconds
        return 0

    def _unfinished(self, now: Situation) -> bool:
        """Whether the first prime is in, and early termination will not soon end the job."""
        return bool(now.known_primes) and (self._forecast.proof or now.candidate == "open")

    def _rest_by_cra(self, now: Situation) -> float:
        return self._takes(now).cra(now.to_proof * (1 if self._forecast.proof else _UNPROVED_SHARE))

    def _sliced(self, now: Situation) -> bool:
        solve = self._takes(now).on_one_core(self._forecast.solve_seconds)
        return self._forecast.slice_seconds < _SLICED_BELOW_SOLVES * solve

    def _solver_has_all(self, now: Situation) -> bool:
        """A cut-off loses the factorisation, so then nothing may slow the solver down."""
        return isinstance(self._main, Solve) and self._forecast.threaded and self._sliced(now)

    def _watch(self, now: Situation, predicted: float, cra: float) -> None:
        self._overrun_at = now.time + max(cra, _PATIENCE * predicted, _LEAST_PATIENCE_SECONDS)

    def _if_changed(self, order: Remainder) -> Remainder | None:
        before, self._standing = self._standing, replace(order, reason="")
        return None if before == self._standing else order

    def _takes(self, now: Situation) -> Estimates:
        return Estimates(
            self._forecast,
            self._slowdown,
            now.cores,
            now.solo_cores,
            now.spread_seconds,
            now.dispatch_seconds,
        )
