"""What a caller is told: progress during a call, and the report or the solution after it."""

from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar

from introdet_engine.decimals import decimal

if TYPE_CHECKING:  # a default needs Python 3.13, or a type checker
    import typing_extensions

    Value = typing_extensions.TypeVar(
        "Value", bound=int | Fraction, default=int | Fraction, covariant=True
    )
else:
    Value = TypeVar("Value", covariant=True)

FinishedBy = Literal[
    "direct", "structure", "bound", "early_termination", "kernel_vector", "storjohann"
]

_LONGEST_SHOWN_BITS = 200


@dataclass(frozen=True)
class Progress:
    """Where a call stands, as `on_progress` and `DetTimeout.progress` give it.

    Attributes:
        phase, fraction: what is running, and how much of that is done, from 0 to 1.
        elapsed: seconds since the call began.
        primes, solves, divisor_bits: the counts so far, and the size of the known divisor.
        overall: the share of the whole call that is done, from 0 to 1. It never falls, and a
            resumed call begins where the last one ended.
        remaining: predicted seconds of work left, or None while there is no basis for one.

    >>> from introdet import det_many_sync
    >>> seen = []
    >>> det_many_sync([[[2]], [[3]]], on_progress=seen.append), seen[-1].overall
    ([2, 3], 1.0)
    """

    phase: str
    fraction: float
    elapsed: float
    primes: int
    solves: int
    divisor_bits: int
    overall: float = 0.0
    remaining: float | None = None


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
class Report(Generic[Value]):
    """A determinant, and how it was reached, as `det_report` gives it.

    Attributes:
        value: the determinant.
        proved, error_bound: whether it is certain, or else a bound on the chance that it is wrong.
        finished_by: what settled it.
        divisor: the factor of it that was known before the final remaindering.
        primes, solves: the residues and right sides that the actors computed in this call.
        timeline: the tasks and the decisions, in order, in seconds since the call began.

    >>> from introdet import det_report_sync
    >>> report = det_report_sync([[1, 2], [3, 4]])
    >>> report.value, report.proved, report.as_dict()["value"]
    (-2, True, '-2')
    """

    value: Value
    proved: bool
    error_bound: float
    finished_by: FinishedBy
    divisor: int
    primes: int
    solves: int
    timeline: tuple[TaskSpan | Decision, ...]

    def as_dict(self) -> dict[str, Any]:
        """The fields, fit for `json.dumps`. `value` and `divisor` are in decimal text."""
        timeline = [asdict(entry) for entry in self.timeline]
        numbers = {"value": decimal(self.value), "divisor": decimal(self.divisor)}
        return vars(self) | numbers | {"timeline": timeline}

    def __repr__(self) -> str:
        return (
            f"Report(value={_abridged(self.value)}, proved={self.proved}, "
            f"error_bound={self.error_bound:.3g}, finished_by={self.finished_by!r}, "
            f"divisor={_abridged(self.divisor)}, primes={self.primes}, solves={self.solves}, "
            f"timeline=<{len(self.timeline)} entries>)"
        )


class Solution(NamedTuple):
    """What `solve` gives: `A @ numerators == denominator * B`, over the least positive denominator.

    `numerators` is a list of integers, or of rows of them, as B is a vector or a block.

    >>> from introdet import solve_sync
    >>> solution = solve_sync([[2, 1], [1, 3]], [1, 0])
    >>> solution
    Solution(numerators=[3, -1], denominator=5)
    >>> solution.fractions()
    [Fraction(3, 5), Fraction(-1, 5)]
    """

    numerators: list[Any]
    denominator: int

    def fractions(self) -> list[Any]:
        """The solution in the shape of `numerators`, each entry a `Fraction`."""
        from introdet_engine.algorithms.arithmetic.lowest_terms import fractions_over

        if not self.numerators or not isinstance(self.numerators[0], list):
            return fractions_over(self.numerators, self.denominator)
        return [fractions_over(row, self.denominator) for row in self.numerators]

    def __repr__(self) -> str:
        def shown(item: Any) -> str:
            if isinstance(item, list):
                return f"[{', '.join(map(shown, item))}]"
            try:
                return repr(item)
            except ValueError:  # it has more digits than the host allows
                return _abridged(item)

        return (
            f"Solution(numerators={shown(self.numerators)}, denominator={shown(self.denominator)})"
        )


def _abridged(value: int | Fraction) -> str:
    """A number as text, or only its size if it is long."""
    if isinstance(value, Fraction):
        return f"Fraction({_abridged(value.numerator)}, {_abridged(value.denominator)})"
    if value.bit_length() <= _LONGEST_SHOWN_BITS:
        return str(value)
    return f"{'-' * (value < 0)}<{value.bit_length()} bits>"
