"""`strategy="auto"`: the same actors, given to whichever route is predicted to end first.

After every event these rules are tried in order, each against finishing by CRA. Predictions are
corrected by the measured time of each kind of order. A rule is the method of its name. All but the
tight bound wait for the running order to end.

    _stop            an order that is needless, or whose projected end is far behind its rival's
    _whole           while the candidate is open: a method that gives the whole answer
    _first_solve         or else a block solve
    _local_forms         then local Smith forms, if it has shown primes for them
    _wider_solve         then wider blocks, up to i_max solves
    _tighten         at any time: the tight bound, once
    _null_vector     when nothing else is running: for a 0 that needs a proof
    _precondition        for another value that needs one, if the tight bound was loose
    _fallback            and for anything else that is open or needs a proof
    _remainder       CRA gets the cores that are left, for primes that no solve makes needless

CRA gets the first prime, which exposes 0 and ±1 at once, proves 0 if there is a small null vector,
and is the only one that a usual dense matrix needs.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import TypeVar

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
from introdet_engine.policy.clock import Pace, Underway
from introdet_engine.policy.forecast import PROOF_TIME, Estimates, Forecast
from introdet_engine.policy.messages import (
    SPARE_ROWS,
    Event,
    Fallback,
    FindNullVector,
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
    Whole,
    duration,
    primes_needed,
)
from introdet_engine.rates import WORKER_START

_Main = TypeVar("_Main", bound=Order)

_WIDENING = 4  # so that all the earlier blocks cost less than the last
_WIDEST_FIRST_BLOCK = 16  # whatever i_min asks, as the lattice grows with its fourth power
_LOCAL_FORMS_SHARE = 1 / 4  # of CRA's time, since a form may find little
_NULL_VECTOR_ATTEMPTS = 2  # one may fail by an unlucky prime
_NULL_VECTOR_BENEFIT = 2  # its forecast is for a vector of full size, and many are far smaller
_BOUND_SOLVE_SHARE = 1 / 2  # of a solve, which the bound turns into a proof
_PROOF_PRIMES = 0.15  # an unasked proof is worth such a share of the primes spent
_FREE_PRIMES = 2  # and always this many
_SETUP_OPTIMISM = 0.6  # a slice shorter than this share of the predicted setup cannot hold it
_BONUS_SHARE = 0.12  # of a lifting's time: its bonus, and the last primes
_LAST_PRIMES_SHARE = 0.18  # of the time that many factors take
_OPENING_CORES = 2  # one for the first prime, and one for the first solve
_PROOF_RISK = 4  # to prove a small value may take so many times as long as a whole method
_SWITCHING_GAIN = 1.5  # a rival must end so much sooner, for a projection is rough
_WATCHED_SHARE = 0.05  # of the rival's time, that an order runs before its projection is believed
_LEAST_WATCH_SECONDS = WORKER_START / 2  # a worker's first tasks have code to load
_TRIAL_SECONDS, _TRIAL_REACH = 8 * _LEAST_WATCH_SECONDS, 5  # of CRA, and times as long as that
_PATIENCE = 3  # times its forecast, for an order whose reports hide that it is late


class Auto:
    def __init__(self, forecast: Forecast) -> None:
        self._forecast, self._pace = forecast, Pace(Remainder)
        self._main: Order | None = None  # the running order; CRA and the tight bound go beside it
        self._expected = 0.0  # its predicted seconds
        self._tightening = False
        self._ordered: Counter[type] = Counter()
        self._solving_pays = True
        self._standing: Remainder | None = None
        self._measured: dict[str, float] = {}  # the last times, for reasons

    def step(self, event: Event, now: Situation) -> list[Order]:
        self._observe(event, now)
        orders: list[Order | None] = [self._stop(now)]
        if now.time >= now.cutoff.remainder_first:
            if self._main is None and self._whole_leads(now):
                orders.append(self._whole(now))
            else:
                orders += self._modular(now)
        self._ordered.update(map(type, filter(None, orders)))
        return list(filter(None, [self._if_changed(self._remainder(now)), *orders]))

    def wants_proof(self, now: Situation) -> bool:
        near = now.to_proof <= max(_FREE_PRIMES, _PROOF_PRIMES * now.known_primes)
        cheap = self._takes(now).cra(now.to_proof) <= PROOF_TIME * now.time
        late = now.time > now.cutoff.late
        return self._forecast.proof or (not late and (self._tightening or near or cheap))

    def seconds_left(self, now: Situation) -> float:
        """The rest of the running order, and then of the primes that it will probably leave."""
        forecast, takes, main = self._forecast, self._takes(now), self._main
        by_cra = takes.cra(primes_needed(now, self.wants_proof(now)))
        # No answer comes before the first batch of primes, which may outlast a solve.
        first = (
            0 if now.known_primes else now.seconds_left(Remainder, forecast.lanes * takes.prime())
        )
        if main is None:
            by_cra = first if first and now.factors_taken else by_cra
            solve = takes.solve() if self._may_solve(now) else math.inf
            bound = now.seconds_left(Tighten, takes.tight_bound()) if self._tightening else 0
            whole = takes.whole() if self._whole_leads(now) else math.inf
            return min(whole, bound + solve, bound + by_cra)
        left = now.seconds_left(type(main), self._expected)
        if isinstance(main, Solve) and not now.factors_taken:
            lifting = 1 - forecast.setup_seconds / forecast.solve_seconds
            left += _BONUS_SHARE * lifting * now.underway.get(Solve, Underway()).seconds
            slack = forecast.slack_bits / PRIME_BITS - now.known_primes
            left += min(takes.cra(slack), PROOF_TIME * (now.time + left)) if slack > 1 else 0
        elif isinstance(main, Solve | LocalForms):
            left += min(by_cra, _LAST_PRIMES_SHARE * (now.time + left))
        return left if isinstance(main, Whole) else max(left, first)

    def _observe(self, event: Event, now: Situation) -> None:
        main = self._main
        match event:
            case Remaindered(primes, seconds):
                self._measured["a prime"] = seconds / primes
                expected = primes * self._takes(now).prime()
                self._pace.correct(Remainder, seconds, expected, weight=1 / 2)
            case Finished(Tighten()):
                self._tightening = False
            case Solved(seconds) if isinstance(main, Solve):
                self._measured["a solve"] = seconds
                self._pace.correct(Solve, seconds, self._expected)
                self._main = None
            case Finished(order) if order == main:
                self._solving_pays &= not isinstance(order, Solve)
                self._main = None

    def _stop(self, now: Situation) -> Stop | None:
        main = self._main
        if isinstance(main, Solve | LocalForms) and now.candidate != "open":
            self._ordered[type(main)] -= 1
            self._main = None
            return Stop(main, "the residues already look settled")
        if not isinstance(main, Solve | Precondition | Fallback | Whole):
            return None
        kind, (name, rival) = type(main), self._rival_of(main, now)
        seconds, share, _ = now.underway.get(kind, Underway())
        left = now.seconds_left(kind, self._expected)
        is_behind = left > _SWITCHING_GAIN * rival and seconds > _WATCHED_SHARE * rival
        is_overdue = seconds > max(_SWITCHING_GAIN * rival, _PATIENCE * self._expected)
        if seconds < _LEAST_WATCH_SECONDS or not (is_behind or is_overdue):
            return None
        self._pace.correct(kind, seconds + left, self._expected)
        self._solving_pays &= kind is not Solve
        self._main = None
        so_far = f"it has taken {duration(seconds)} for {share:.0%}"
        return Stop(main, self._citing(f"{so_far}, and {name} should take {duration(rival)}"))

    def _rival_of(self, order: Order, now: Situation) -> tuple[str, float]:
        """The best other way to finish, and its seconds."""
        takes = self._takes(now)
        if not isinstance(order, Solve | Whole):
            return "CRA", self._takes(now).rest_by_cra()
        rivals = {"CRA": takes.cra(now.to_proof)}
        if isinstance(order, Whole) and self._may_solve(now):
            rivals["a solve"] = takes.solve()
        if not self._ordered[Whole]:
            rivals["the whole method"] = takes.whole()
        return min(rivals.items(), key=lambda rival: rival[1])

    def _whole_leads(self, now: Situation) -> bool:
        """Whether the whole method has not been tried, and should take less than the others.

        Before a long run of CRA it gets a trial even so, as only the clock can show that a
        forecast is too high. If it is as slow as forecast, `_stop` soon ends it.
        """
        if self._ordered[Whole] or self._forecast.whole_seconds == math.inf:
            return False
        if now.candidate != "open" and not self._proof_is_dear(now):
            return False
        takes = self._takes(now)
        cra = 0 if self._may_solve(now) or now.factors_taken else takes.cra(now.to_proof)
        has_trial = (
            _TRIAL_SECONDS < cra < now.cutoff.slice_seconds and takes.whole() < _TRIAL_REACH * cra
        )
        return has_trial or takes.whole() * now.cores < self._modular_on_one_core(now)

    def _whole(self, now: Situation) -> Whole | None:
        if now.known_primes < self._probing_primes(now):
            return None
        whole, rival = self._takes(now).whole(), self._modular_on_one_core(now) / now.cores
        reason = f"it should take {duration(whole)}, and primes or solves {duration(rival)}"
        return self._begin(Whole(self._citing(reason)), whole)

    def _probing_primes(self, now: Situation) -> int:
        return 0 if self._proof_is_dear(now) else self._takes(now).probing_primes()

    def _proof_is_dear(self, now: Situation) -> bool:
        risk = _PROOF_RISK * self._takes(now).whole() * now.cores
        return self._forecast.proof and self._modular_on_one_core(now) > risk

    def _modular_on_one_core(self, now: Situation) -> float:
        takes = self._takes(now)
        may_solve = self._solving_pays and not now.factors_taken
        solve = takes.solve_on_one_core() if may_solve else math.inf
        return min(now.to_proof * takes.prime(), solve)

    def _modular(self, now: Situation) -> list[Order | None]:
        orders: list[Order | None] = []
        if self._main is None and now.candidate == "open" and self._solving_pays:
            orders = [self._first_solve(now) or self._local_forms(now) or self._wider_solve(now)]
        orders.append(self._tighten(now))
        if self._main is None and not self._tightening and self._unfinished(now):
            orders.append(self._null_vector(now) or self._precondition(now) or self._fallback(now))
        return orders

    def _may_solve(self, now: Situation) -> bool:
        """Whether the first solve is still to come, and beats CRA."""
        takes = self._takes(now)
        if now.factors_taken or now.candidate != "open" or not self._solving_pays:
            return False
        fits = _SETUP_OPTIMISM * takes.setup() <= now.cutoff.slice_seconds
        return fits and takes.solve() < takes.cra(now.to_proof)

    def _awaits_bound(self, now: Situation) -> bool:
        """Whether the first solve is held back for the tight bound."""
        is_due = not (now.tightened or self._ordered[Tighten]) or self._tightening
        fits = now.cutoff.slice_seconds == math.inf
        return self._forecast.bound_first and is_due and fits and self._may_solve(now)

    def _first_solve(self, now: Situation) -> Solve | None:
        forecast, takes = self._forecast, self._takes(now)
        if not self._may_solve(now) or self._awaits_bound(now):
            return None
        if now.cores == 1 and not now.known_primes and not self._takes(now).is_sliced():
            return None
        solve, cra = takes.solve(), takes.cra(now.to_proof)
        width = min(forecast.n, max(forecast.width, min(forecast.i_min, _WIDEST_FIRST_BLOCK)))
        width = 1 if forecast.i_max == 1 else width
        reason = f"a solve should take {duration(solve)}, and CRA up to {duration(cra)}"
        rows = max(forecast.rows, width + SPARE_ROWS)
        return self._begin(Solve(width, rows, 0, 1, self._citing(reason)), solve)

    def _local_forms(self, now: Situation) -> LocalForms | None:
        forecast = self._forecast
        budget = _LOCAL_FORMS_SHARE * now.to_proof * forecast.prime_seconds
        primes = now.small_primes[: int(budget / forecast.local_form_seconds)]
        if not primes or forecast.i_max == 1 or self._ordered[LocalForms]:
            return None
        reason = (
            f"{len(primes)} small primes divide {now.factors_taken} invariant factors or more,"
            f" and CRA could need {now.to_proof} primes"
        )
        expected = self._takes(now).local_forms(len(primes))
        return self._begin(LocalForms(primes, self._citing(reason)), expected)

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
        if bits < PRIME_BITS or lost >= cra or solve > now.cutoff.slice_seconds:
            return None
        reason = f"{bits:.0f} bits should take {duration(lost)} by it, {duration(cra)} by CRA"
        index = self._ordered[Solve] + 1
        order = Solve(width, width + SPARE_ROWS, index, 1, self._citing(reason), by_exponent=True)
        return self._begin(order, solve)

    def _tighten(self, now: Situation) -> Tighten | None:
        forecast, takes = self._forecast, self._takes(now)
        if now.tightened or self._ordered[Tighten] or isinstance(self._main, Whole):
            return None
        is_opening = not (now.known_primes or now.factors_taken) and now.cores <= _OPENING_CORES
        if (is_opening or self._solver_has_all(now)) and not self._awaits_bound(now):
            return None
        if forecast.bound_seconds >= (worth := self._worth_of_bound(now)):
            return None
        if takes.tight_bound() > now.cutoff.slice_seconds - now.time:
            return None
        self._tightening, pace = True, self._pace.of(Tighten)
        cost, saved = duration(pace * forecast.bound_seconds), duration(pace * worth)
        return Tighten(self._citing(f"it should take {cost}, and is worth about {saved}"))

    def _null_vector(self, now: Situation) -> FindNullVector | None:
        if now.candidate != "zero" or self._ordered[FindNullVector] >= _NULL_VECTOR_ATTEMPTS:
            return None
        search, cra = self._takes(now).null_vector(), self._takes(now).rest_by_cra()
        if search >= min(_NULL_VECTOR_BENEFIT * cra, now.cutoff.slice_seconds):
            return None
        return self._begin(FindNullVector(self._against_cra(search, cra)), search)

    def _precondition(self, now: Situation) -> Precondition | None:
        if now.candidate in ("open", "zero") or not now.tightened or self._ordered[Precondition]:
            return None
        bound = self._takes(now).preconditioned_bound(now.to_proof * PRIME_BITS)
        if bound >= min(cra := self._takes(now).rest_by_cra(), now.cutoff.slice_seconds - now.time):
            return None
        return self._begin(Precondition(self._against_cra(bound, cra)), bound)

    def _fallback(self, now: Situation) -> Fallback | None:
        if now.candidate == "zero" or self._ordered[Fallback]:
            return None
        takes = self._takes(now)
        cra = takes.rest_by_cra()
        many_factors = bool(now.exponent_bits) or not now.factors_taken
        fallback = takes.certificate() if now.candidate == "unit" else takes.fallback(many_factors)
        if fallback >= min(cra, now.cutoff.slice_seconds):
            return None
        return self._begin(Fallback(self._against_cra(fallback, cra)), fallback)

    def _remainder(self, now: Situation) -> Remainder:
        main, cores = self._main, self._cores_left(now)
        needed = primes_needed(now, self.wants_proof(now) and not self._tightening)
        if isinstance(main, Whole):
            return Remainder(0, 0, "the cores are better used")
        if main is None and self._whole_leads(now) and now.time >= now.cutoff.remainder_first:
            until = now.primes + self._probing_primes(now) - now.known_primes
            return Remainder(until, cores, "a few primes expose a small determinant")
        if (isinstance(main, Solve) and not self._forecast.threaded) or self._awaits_bound(now):
            needed = min(needed, self._takes(now).primes_beside_solve(cores))
        if cores > 0 and (now.known_primes or now.cores > 1):
            reason = f"{needed} primes at most, {duration(self._takes(now).prime())} each"
            return Remainder(now.primes + needed, cores, reason, seeks_null_vector=True)
        if now.known_primes or self._solver_has_all(now):
            return Remainder(0, 0, "the cores are better used")
        reason = "one prime exposes a small determinant"
        return Remainder(now.primes + 1, 1, reason, seeks_null_vector=True)

    def _cores_left(self, now: Situation) -> int:
        if isinstance(self._main, LocalForms):
            return now.cores - len(self._main.primes)
        if self._main is not None:
            threaded = self._forecast.threaded or not isinstance(self._main, Solve)
            return now.cores - (now.solo_cores if threaded else 1)
        if self._tightening and (not now.known_primes or self._awaits_bound(now)):
            return now.cores - 1
        if self._tightening and now.candidate != "open":
            # A cut-off loses the bound, so then some primes must go on beside it.
            return 0 if now.cutoff.slice_seconds == math.inf else now.cores - 1
        return now.cores

    def _worth_of_bound(self, now: Situation) -> float:
        """The nominal seconds that it should save, and what it is worth to make a solve a proof."""
        forecast = self._forecast
        has_solve = now.factors_taken or isinstance(self._main, Solve) or self._awaits_bound(now)
        proof = _BOUND_SOLVE_SHARE * forecast.solve_seconds if has_solve else 0
        if now.candidate == "open":
            primes = min(
                forecast.hadamard_excess_bits / PRIME_BITS, now.to_termination, now.to_proof
            )
            unasked = 0 if has_solve else _PROOF_PRIMES * now.to_proof
            return (primes + unasked) * forecast.prime_seconds + proof
        if now.candidate != "zero" and (forecast.proof or now.factors_taken):
            return primes_needed(now, forecast.proof) * forecast.prime_seconds + proof
        return 0

    def _unfinished(self, now: Situation) -> bool:
        """Whether the first prime is in, and early termination will not soon end the job."""
        return bool(now.known_primes) and (self._forecast.proof or now.candidate == "open")

    def _solver_has_all(self, now: Situation) -> bool:
        """Whether nothing may slow the solver down, as a cut-off would lose its factorisation."""
        return (
            isinstance(self._main, Solve)
            and self._forecast.threaded
            and self._takes(now).is_sliced()
        )

    def _begin(self, order: _Main, expected: float) -> _Main:
        self._main, self._expected = order, expected
        return order

    def _against_cra(self, seconds: float, cra: float) -> str:
        return self._citing(f"it should take {duration(seconds)}, and CRA {duration(cra)}")

    def _citing(self, reason: str) -> str:
        """Add to a reason the measured times that it rests on."""
        times = [f"{work} took {duration(seconds)}" for work, seconds in self._measured.items()]
        return "; ".join([reason, *times])

    def _if_changed(self, order: Remainder) -> Remainder | None:
        before, self._standing = self._standing, replace(order, reason="")
        return None if before == self._standing else order

    def _takes(self, now: Situation) -> Estimates:
        return Estimates(self._forecast, self._pace, now)
