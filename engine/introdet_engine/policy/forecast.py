"""How long each order should take: on one nominal core, and then on the workers at hand."""

import math
from dataclasses import dataclass

from introdet_engine.algorithms.arithmetic.primes import PRIME_BITS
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
from introdet_engine.rates import DENSE_PRODUCT, WORD_PRODUCT

_EXTRA_CORE_WORTH = 0.6  # measured: what each further core adds to work that can use it
# The lattice and the glue between steps are serial, and are most of a short lifting.
_SHORT_PARALLEL_SHARE, _LONG_PARALLEL_SHARE, _LONG_SECONDS = 0.3, 0.7, 5e9 * DENSE_PRODUCT
_MINOR_SECONDS = WORD_PRODUCT / 25  # a bonus of width w on b bits takes w⁴·b of these, in FLINT
_FEW_FACTORS_SOLVES, _MANY_FACTORS_SOLVES = 4, 25  # what the fallback's projections come to
_HADAMARD_EXCESS_BITS = 0.72  # log₂ √e: for each row of a random matrix
_UNPROVED_SHARE = 1 / 2  # of the primes for a proof, before early termination, on average
_SLICED_BELOW_SOLVES = 2  # a slice shorter than so many solves is likely to cut one off
_RACING_SHARE = 2 / 3  # CRA that would get so far during a solve may well end first
_COFACTOR_SHARE = 1 / 10  # of a solve's time, for primes in case it leaves a large cofactor
_PROBE_SHARE, _MOST_PROBE_SHARE = 0.01, 0.05  # of a whole method's time, for the first primes
PROOF_TIME = 0.4  # an unasked proof is worth such a share of the time spent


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
    """Seconds on the clock, and the numbers of primes that follow, at the pace measured so far."""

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
        return self._task(Solve, self.forecast.solve_seconds)

    def solve_on_one_core(self) -> float:
        return self.pace.of(Solve) * self.forecast.solve_seconds

    def wider_solve(self, width: int, bits: float) -> float:
        lifting = self.forecast.setup_seconds + self.forecast.vector_bit_seconds * width * bits
        minor = width**4 * bits * _MINOR_SECONDS
        return self._task(Solve, lifting + minor)

    def local_forms(self, count: int) -> float:
        each = self.pace.of(LocalForms) * self.forecast.local_form_seconds
        return each * math.ceil(count / self.now.cores)

    def tight_bound(self) -> float:
        return self._task(Tighten, self.forecast.bound_seconds, 1)

    def preconditioned_bound(self, bits: float) -> float:
        seconds = self.forecast.preconditioning_seconds + bits * self.forecast.gained_bit_seconds
        return self._task(Precondition, seconds)

    def null_vector(self) -> float:
        seconds = self.forecast.null_vector_seconds
        return self._task(FindNullVector, seconds)

    def certificate(self) -> float:
        """The fallback on a matrix that looks unimodular."""
        return self._task(Fallback, self.forecast.certificate_seconds, 1)

    def fallback(self, many_factors: bool) -> float:
        solves = _MANY_FACTORS_SOLVES if many_factors else _FEW_FACTORS_SOLVES
        return self.certificate() + self._task(Solve, solves * self.forecast.solve_seconds, 1)

    def whole(self) -> float:
        return self.pace.of(Whole) * self.forecast.whole_seconds / self.now.cores

    def rest_by_cra(self) -> float:
        return self.cra(self.now.to_proof * (1 if self.forecast.proof else _UNPROVED_SHARE))

    def is_sliced(self) -> bool:
        """Whether a cut-off is likely to lose a solve."""
        return self.now.cutoff.slice_seconds < _SLICED_BELOW_SOLVES * self.solve_on_one_core()

    def probing_primes(self) -> int:
        """How many primes may go before the whole method, in case the determinant is small."""
        primes = self.forecast.whole_seconds / self.forecast.prime_seconds
        is_cheap = self.forecast.lanes <= _MOST_PROBE_SHARE * primes
        return math.ceil(_PROBE_SHARE * primes) if is_cheap and not self.forecast.whole_begun else 0

    def primes_beside_solve(self, cores: int) -> int:
        """How many more are likely to be of use, if the solve finds nearly all of the value."""
        now, meanwhile = self.now, self.solve_on_one_core() / self.prime()  # on each core
        if cores * meanwhile > _RACING_SHARE * now.to_proof or self.is_sliced():
            return now.to_proof
        slack = self.forecast.slack_bits / PRIME_BITS
        if not self.forecast.proof and slack > PROOF_TIME * meanwhile:
            slack = 0  # early termination will come first
        return max(0, 1 + int(slack + _COFACTOR_SHARE * meanwhile) - now.known_primes)

    def _task(self, kind: type, seconds: float, parallel_share: float | None = None) -> float:
        """The time of a task on its cores. By default it shares its work as a lifting does."""
        if parallel_share is None:
            gain = (_LONG_PARALLEL_SHARE - _SHORT_PARALLEL_SHARE) * min(1, seconds / _LONG_SECONDS)
            parallel_share = _SHORT_PARALLEL_SHARE + gain
        extra = self.now.solo_cores - 1 if self.forecast.threaded else 0
        return self.pace.of(kind) * seconds / (1 + parallel_share * _EXTRA_CORE_WORTH * extra)
