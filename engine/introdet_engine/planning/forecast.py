"""How long each route should take: on one nominal core, and then on the workers at hand."""

import math
from dataclasses import dataclass

from introdet_engine.planning.batch_sizing import paying_cores

_EXTRA_CORE_WORTH = 0.6  # measured: what each further core adds to work that can use it
_LIFTING_PARALLEL_SHARE = 0.3  # the lattice, the check and the glue between steps are serial
_MINOR_SECONDS = 4e-11  # a bonus of width w on b bits takes w⁴·b of these, in FLINT
_FEW_FACTORS_SOLVES, _MANY_FACTORS_SOLVES = 4, 25  # what the fallback's projections come to
_HADAMARD_EXCESS_BITS = 0.72  # log₂ √e: for each row of a random matrix


@dataclass(frozen=True)
class Forecast:
    """What is fixed for a determinant. Seconds are for one core; infinite if it would not fit."""

    n: int
    proof: bool
    i_min: int
    i_max: int
    prime_seconds: float
    solve_seconds: float = math.inf  # of the block below
    setup_seconds: float = 0  # the part of it that an interruption loses
    vector_bit_seconds: float = 0  # to lift one more vector by one bit
    width: int = 1
    rows: int = 12
    widest: int = 1
    bound_seconds: float = math.inf
    slack_bits: float = 0  # that the tight bound is expected to leave
    preconditioning_seconds: float = math.inf  # before it has gained a bit
    gained_bit_seconds: float = 0
    local_form_seconds: float = math.inf
    kernel_seconds: float = math.inf
    certificate_seconds: float = math.inf
    threaded: bool = True  # whether a solve can use several cores
    due_seconds: float = math.inf  # after which the call will be cut off, to be resumed
    slice_seconds: float = math.inf  # the same, if that loses the tasks under way
    remainder_first: float = 0  # for so long, because the last call was too short for more

    @property
    def hadamard_excess_bits(self) -> float:
        """What the tight bound usually gains."""
        return _HADAMARD_EXCESS_BITS * self.n


@dataclass(frozen=True)
class Estimates:
    """Seconds on the clock, at the speed measured so far."""

    forecast: Forecast
    slowdown: float  # measured time over predicted time
    cores: int
    solo_cores: int
    spread_seconds: float
    dispatch_seconds: float

    def cra(self, primes: float) -> float:
        each = self.on_one_core(self.forecast.prime_seconds)
        paying = paying_cores(primes * each, self.dispatch_seconds)
        cores = max(1.0, min(self.cores, primes, paying))
        dispatching = (cores - 1) * self.dispatch_seconds
        return max(1.0, primes / cores) * each + dispatching + self.spread_seconds

    def setup(self) -> float:
        return self._task(self.forecast.setup_seconds, 1)

    def solve(self) -> float:
        return self._task(self.forecast.solve_seconds, _LIFTING_PARALLEL_SHARE)

    def wider_solve(self, width: int, bits: float) -> float:
        lifting = self.forecast.vector_bit_seconds * width * bits
        minor = width**4 * bits * _MINOR_SECONDS
        return self._task(self.forecast.setup_seconds + lifting + minor, _LIFTING_PARALLEL_SHARE)

    def tight_bound(self) -> float:
        return self._task(self.forecast.bound_seconds, 1)

    def preconditioned_bound(self, bits: float) -> float:
        seconds = self.forecast.preconditioning_seconds + bits * self.forecast.gained_bit_seconds
        return self._task(seconds, _LIFTING_PARALLEL_SHARE)

    def kernel_vector(self) -> float:
        return self._task(self.forecast.kernel_seconds, _LIFTING_PARALLEL_SHARE)

    def certificate(self) -> float:
        """The fallback on a matrix that looks unimodular."""
        return self._task(self.forecast.certificate_seconds, 1)

    def fallback(self, many_factors: bool) -> float:
        solves = _MANY_FACTORS_SOLVES if many_factors else _FEW_FACTORS_SOLVES
        return self.certificate() + self._task(solves * self.forecast.solve_seconds, 1)

    def on_one_core(self, seconds: float) -> float:
        return seconds * self.slowdown

    def _task(self, seconds: float, parallel_share: float) -> float:
        extra = self.solo_cores - 1 if self.forecast.threaded else 0
        return self.on_one_core(seconds) / (1 + parallel_share * _EXTRA_CORE_WORTH * extra)
