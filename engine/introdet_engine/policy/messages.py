"""What a policy hears, sees and says."""

import math
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

from introdet_engine.policy.clock import Underway

if TYPE_CHECKING:
    from introdet_engine.algorithms.exact.invariant_factors import Modulus
    from introdet_engine.algorithms.rectangular.minors import RankFacts
    from introdet_engine.arrays import Objects

SPARE_ROWS = 4  # of the weights beyond a block's width, so that they rarely hide a factor


@dataclass(frozen=True)
class Cutoff:
    """The deadline of a call that will be resumed. Times are on the job's clock."""

    late: float = math.inf  # from when an unasked proof could cost the caller another call
    slice_seconds: float = math.inf  # how long the call is, if its end loses the tasks under way
    remainder_first: float = 0  # for so long, because the last call was too short for more


@dataclass(frozen=True)
class Situation:
    """The facts and the workers at one moment, as numbers."""

    time: float = 0
    cores: int = 1
    solo_cores: int = 1  # how many of them one solve can use
    spread_seconds: float = 0  # the price of bringing all of them in
    dispatch_seconds: float = 0  # and of giving each a task, one after another
    underway: Mapping[type, Underway] = field(default_factory=dict)  # the last order of each kind
    cutoff: Cutoff = field(default_factory=Cutoff)
    primes: int = 0  # computed by this job
    known_primes: int = 0  # in hand, from this job or a checkpoint
    to_proof: int = 1  # primes until the bound decides
    to_termination: int = 1  # primes until early termination, if the candidate holds
    candidate: Literal["open", "zero", "unit", "other"] = "open"  # open until it looks settled
    tightened: bool = False
    divisor_bits: float = 0
    factors_taken: int = 0  # the width of the last block
    small_primes: tuple[int, ...] = ()  # that divide many invariant factors
    factor_bits: float = 0  # the likely size of the next invariant factor, without them
    exponent_bits: float = 0  # the precision that a wider block would need

    def seconds_left(self, kind: type, expected: float) -> float:
        """Project the time left of the running order of this kind."""
        return self.underway.get(kind, Underway()).seconds_left(expected)

    def bits_within(self, width: int) -> float:
        """What a block so wide should add, if the invariant factors fall evenly to 1 across it."""
        next_bits = self.factor_bits + sum(map(math.log2, self.small_primes))
        return next_bits * (width - self.factors_taken) / 2


@dataclass(frozen=True)
class Tick:
    """The job has started, or time has passed."""


@dataclass(frozen=True)
class Remaindered:
    primes: int
    seconds: float


@dataclass(frozen=True)
class SliceEnded:
    """The last `Remainder` order is used up."""


@dataclass(frozen=True)
class Solved:
    """A solve's bonus is in the divisor."""

    seconds: float


@dataclass(frozen=True)
class Finished:
    """This order is done, or has failed. `result` is what it gave, unless that is a fact."""

    order: "Order"
    result: Any = None


Event: TypeAlias = Tick | Remaindered | SliceEnded | Solved | Finished


@dataclass(frozen=True)
class Remainder:
    """Run CRA until this job has `until` primes, or for `seconds`. Replaces any earlier such."""

    until: int
    cores: int
    reason: str
    seconds: float = math.inf
    seeks_null_vector: bool = False  # in the factors modulo the first prime, if its residue is 0


@dataclass(frozen=True)
class Solve:
    """Solve `width` systems as the `index`-th solve of a round, and take the bonus of them all."""

    width: int
    rows: int
    round: int
    index: int
    reason: str
    by_exponent: bool = False
    for_factors: bool = False  # whether it is to give invariant factors, and not their product


@dataclass(frozen=True)
class Tighten:
    reason: str


@dataclass(frozen=True)
class Precondition:
    """Tighten the bound again, after row operations that make the matrix well conditioned."""

    reason: str


@dataclass(frozen=True)
class LocalForms:
    primes: tuple[int, ...]
    reason: str


@dataclass(frozen=True)
class FindNullVector:
    reason: str


@dataclass(frozen=True)
class Fallback:
    reason: str


@dataclass(frozen=True)
class Whole:
    """Run the part's method that gives the whole determinant."""

    reason: str


@dataclass(frozen=True)
class FindModuli:
    """Work out which primes the invariant factors still lack, in moduli of `size` groups."""

    determinant: int
    passes: int  # of elimination so far
    size: int
    reason: str = "the factors have grown"


@dataclass(frozen=True)
class Eliminate:
    """Find the gcds of the invariant factors with each of the moduli."""

    moduli: tuple["Modulus", ...]
    determinant: int
    reason: str


@dataclass(frozen=True, eq=False)
class SolveSystem:
    """Solve exactly for the right sides vectors/denominator."""

    vectors: "Objects"
    denominator: int
    reason: str


@dataclass(frozen=True)
class SeekMinor:
    """Look for a larger nonsingular minor modulo so many more primes, in so many tasks."""

    primes: int
    batches: int
    reason: str


@dataclass(frozen=True)
class SolveLines:
    """Solve for more lines by the minor's. `solve` gives None if they show it not to be largest."""

    count: int
    solve: "Callable[[], Awaitable[RankFacts | None]]"
    reason: str


@dataclass(frozen=True)
class Stop:
    order: "Order"
    reason: str


Order: TypeAlias = (
    Remainder
    | Solve
    | Tighten
    | Precondition
    | LocalForms
    | FindNullVector
    | Fallback
    | Whole
    | FindModuli
    | Eliminate
    | SolveSystem
    | SeekMinor
    | SolveLines
    | Stop
)


class Policy(Protocol):
    """A strategy for the determinant."""

    def step(self, event: Event, now: Situation) -> list[Order]:
        """The orders that follow from an event. The first event is a `Tick`."""

    def wants_proof(self, now: Situation) -> bool:
        """Whether to pass over early termination, because a proof is required or near."""

    def seconds_left(self, now: Situation) -> float:
        """Predict how long the determinant will still take."""


def primes_needed(now: Situation, proof: bool) -> int:
    """The most that CRA still needs, as far as anyone can tell."""
    if proof or now.candidate == "open":
        return now.to_proof
    return min(now.to_proof, now.to_termination)


def duration(seconds: float) -> str:
    """A time in words, for a reason."""
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:,.1f} s"
