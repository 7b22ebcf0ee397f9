"""How long each order should take: on one nominal core, and then on the workers at hand."""

import math
from dataclasses import dataclass

from introdet_engine.planning.batch_sizing import paying_cores
from introdet_engine.policy.clock import Pace
from introdet_engine.policy.messages import (
    Fallback,
    FindNullVector,
    LocalForms,
    Precondition,
    Remainder,
    Situation,
    Solve,
    Tighten,
    Whole,
)
from introdet_engine.rates import WORD_PRODUCT

_EXTRA_CORE_WORTH = 0.6  # measured: what each further core adds to work that can use it
_LIFTING_PARALLEL_SHARE = 0.3  # the lattice, the check and the glue between steps are serial
_MINOR_SECONDS = WORD_PRODUCT / 25  # a bonus of width w on b bits takes w⁴·b of these, in FLINT
_FEW_FACTORS_SOLVES, _MANY_FACTORS_SOLVES = 4, 25  # what the fallback's projections come to
_HADAMARD_EXCESS_BITS = 0.72  # log₂ √e: for each row of a random matrix


@dataclass(frozen=True)
class Forecast:
    """What is fixed for a determinant. Seconds are for one core; infinite if it would not fit."""

    n: int
    proof: bool
    i_min: int = 1
    i_max: int = 1
    prime_seconds: float = math.inf
    lanes: int = 1  # so many primes take no longer than one batch of them
    solve_seconds: float = math.inf  # of the block below
    setup_seconds: float = 0  # the part of it that an interruption loses
    vector_bit_seconds: float = 0  # to lift one more vector by one bit
    width: int = 1
    rows: int = 12
    widest: int = 1
    bound_seconds: float = math.inf
    bound_first: bool = False  # whether the solve is shorter for knowing the tight bound
    slack_bits: float = 0  # that the tight bound is expected to leave
    preconditioning_seconds: float = math.inf  # before it has gained a bit
    gained_bit_seconds: float = 0
    local_form_seconds: float = math.inf
    null_vector_seconds: float = math.inf
    certificate_seconds: float = math.inf
    whole_seconds: float = math.inf  # of a method that gives the whole answer
    whole_begun: bool = False  # whether an earlier call has done part of that
    threaded: bool = True  # whether a solve is given all the cores

    @property
    def hadamard_excess_bits(self) -> float:
        """What the tight bound usually gains."""
        return _HADAMARD_EXCESS_BITS * self.n


@dataclass(frozen=True)
class Estimates:
    """Seconds on the clock, at the pace measured so far."""

    forecast: Forecast
    pace: Pace
    now: Situation

    def prime(self) -> float:
        """On one core."""
        return self.pace.of(Remainder) * self.forecast.prime_seconds

    def cra(self, primes: float) -> float:
        each, now = self.prime(), self.now
        paying = paying_cores(primes * each, now.dispatch_seconds)
        cores = max(1.0, min(now.cores, primes, paying))
        dispatching = (cores - 1) * now.dispatch_seconds
        return max(1.0, primes / cores) * each + dispatching + now.spread_seconds

    def setup(self) -> float:
        return self._task(Solve, self.forecast.setup_seconds, 1)

    def solve(self) -> float:
        return self._task(Solve, self.forecast.solve_seconds, _LIFTING_PARALLEL_SHARE)

    def solve_on_one_core(self) -> float:
        return self.pace.of(Solve) * self.forecast.solve_seconds

    def wider_solve(self, width: int, bits: float) -> float:
        lifting = self.forecast.setup_seconds + self.forecast.vector_bit_seconds * width * bits
        minor = width**4 * bits * _MINOR_SECONDS
        return self._task(Solve, lifting + minor, _LIFTING_PARALLEL_SHARE)

    def local_forms(self, count: int) -> float:
        each = self.pace.of(LocalForms) * self.forecast.local_form_seconds
        return each * math.ceil(count / self.now.cores)

    def tight_bound(self) -> float:
        return self._task(Tighten, self.forecast.bound_seconds, 1)

    def preconditioned_bound(self, bits: float) -> float:
        seconds = self.forecast.preconditioning_seconds + bits * self.forecast.gained_bit_seconds
        return self._task(Precondition, seconds, _LIFTING_PARALLEL_SHARE)

    def null_vector(self) -> float:
        seconds = self.forecast.null_vector_seconds
        return self._task(FindNullVector, seconds, _LIFTING_PARALLEL_SHARE)

    def certificate(self) -> float:
        """The fallback on a matrix that looks unimodular."""
        return self._task(Fallback, self.forecast.certificate_seconds, 1)

    def fallback(self, many_factors: bool) -> float:
        solves = _MANY_FACTORS_SOLVES if many_factors else _FEW_FACTORS_SOLVES
        return self.certificate() + self._task(Solve, solves * self.forecast.solve_seconds, 1)

    def whole(self) -> float:
        return self.pace.of(Whole) * self.forecast.whole_seconds / self.now.cores

    def _task(self, kind: type, seconds: float, parallel_share: float) -> float:
        extra = self.now.solo_cores - 1 if self.forecast.threaded else 0
        return self.pace.of(kind) * seconds / (1 + parallel_share * _EXTRA_CORE_WORTH * extra)
