"""What a caller is told: progress during a call, and the report or the solution after it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

FinishedBy = Literal[
    "direct", "structure", "bound", "early_termination", "kernel_vector", "storjohann"
]

_LONGEST_SHOWN_BITS = 200


@dataclass(frozen=True)
class Progress:
    """Where a call stands. `fraction` is of the current phase, from 0 to 1."""

    phase: str
    fraction: float
    elapsed: float
    primes: int
    solves: int
    divisor_bits: int


@dataclass(frozen=True)
class TaskSpan:
    """One task of one actor, in seconds since the call began."""

    actor: str
    task: str
    start: float
    end: float


@dataclass(frozen=True)
class Decision:
    """One decision of the supervisor, in seconds since the call began."""

    time: float
    decision: str
    reason: str


@dataclass(frozen=True, repr=False)
class Report:
    """A determinant, and how it was reached."""

    value: int | Fraction
    proved: bool
    error_bound: float
    finished_by: FinishedBy
    divisor: int
    primes: int
    solves: int
    timeline: tuple[TaskSpan | Decision, ...]

    def __repr__(self) -> str:
        return (
            f"Report(value={_abridged(self.value)}, proved={self.proved}, "
            f"error_bound={self.error_bound:.3g}, finished_by={self.finished_by!r}, "
            f"divisor={_abridged(self.divisor)}, primes={self.primes}, solves={self.solves}, "
            f"timeline=<{len(self.timeline)} entries>)"
        )


class Solution(NamedTuple):
    """`A @ numerators == denominator * B`, over the least positive denominator."""

    numerators: list[Any]  # integers, or rows of them, in the shape of B
    denominator: int

    def fractions(self) -> list[Any]:
        """The solution in the shape of B, each entry a `Fraction`."""

        def divided(item: Any) -> Any:
            if isinstance(item, list):
                return [divided(entry) for entry in item]
            return Fraction(item, self.denominator)

        return [divided(item) for item in self.numerators]


def _abridged(value: int | Fraction) -> str:
    if isinstance(value, Fraction):
        return f"Fraction({_abridged(value.numerator)}, {_abridged(value.denominator)})"
    if value.bit_length() <= _LONGEST_SHOWN_BITS:
        return str(value)
    return f"{'-' * (value < 0)}<{value.bit_length()} bits>"
