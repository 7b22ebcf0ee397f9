"""What a policy hears, sees and says."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

Actor: TypeAlias = Literal["cra", "solver", "bonus", "fallback"]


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
    local_form_seconds: float = math.inf
    kernel_seconds: float = math.inf
    certificate_seconds: float = math.inf
    threaded: bool = True  # whether a solve can use several cores
    slice_seconds: float = math.inf  # after which the call will be cut off, to be resumed
    remainder_first: float = 0  # for so long, because the last call was too short for more


@dataclass(frozen=True)
class Situation:
    """The facts and the workers at one moment, as numbers."""

    time: float = 0
    cores: int = 1
    solo_cores: int = 1  # how many of them one solve can use
    spread_seconds: float = 0  # the price of bringing all of them in
    primes: int = 0  # computed in this call
    known_primes: int = 0  # in hand, from this call or before
    to_proof: int = 1  # primes until the bound decides
    to_termination: int = 1  # primes until early termination, if the candidate holds
    candidate: Literal["open", "zero", "unit", "other"] = "open"  # open until it looks settled
    tightened: bool = False
    divisor_bits: float = 0
    factors_taken: int = 0  # the width of the last block
    small_primes: tuple[int, ...] = ()  # that divide many invariant factors
    factor_bits: float = 0  # the likely size of the next invariant factor, without them
    exponent_bits: float = 0  # the precision that a wider block would need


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
    """This order is done, or has failed, and the determinant is not settled by it."""

    order: "Order"


Event: TypeAlias = Tick | Remaindered | SliceEnded | Solved | Finished


@dataclass(frozen=True)
class Remainder:
    """Run CRA until this call has `until` primes, or for `seconds`. Replaces any earlier such."""

    until: int
    cores: int
    reason: str
    seconds: float = math.inf


@dataclass(frozen=True)
class Solve:
    """Solve `width` systems as the `index`-th solve of a round, and take the bonus of them all."""

    width: int
    rows: int
    round: int
    index: int
    reason: str
    by_exponent: bool = False


@dataclass(frozen=True)
class Tighten:
    reason: str


@dataclass(frozen=True)
class LocalForms:
    primes: tuple[int, ...]
    reason: str


@dataclass(frozen=True)
class FindKernel:
    reason: str


@dataclass(frozen=True)
class Fallback:
    reason: str


@dataclass(frozen=True)
class Stop:
    order: "Order"
    reason: str


Order: TypeAlias = Remainder | Solve | Tighten | LocalForms | FindKernel | Fallback | Stop


class Policy(Protocol):
    def step(self, event: Event, now: Situation) -> list[Order]:
        """The orders that follow from an event. The first event is a `Tick`."""

    def wants_proof(self, now: Situation) -> bool:
        """Whether to pass over early termination, because a proof is required or near."""


def primes_needed(now: Situation, proof: bool) -> int:
    """The most that CRA still needs, as far as anyone can tell."""
    if proof or now.candidate == "open":
        return now.to_proof
    return min(now.to_proof, now.to_termination)


def duration(seconds: float) -> str:
    """For reasons."""
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:,.1f} s"
