"""The questions as the door sees them: how each is taken in, answered quickly, and delivered.

Their mathematics is in the engine. Each method here imports it only when a call gets that far, and
names the module first, so that a loop can have it loaded on another thread.
"""

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from introdet._call import place
from introdet._call.options import BatchKeywords, Keywords, QuestionKeywords
from introdet._call.pending import Result
from introdet_engine.algorithms.arithmetic.lowest_terms import is_short_gcd, needs_flint, quotient
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import MatrixError
from introdet_engine.kernels.small.direct import determinant
from introdet_engine.quoting import shown
from introdet_engine.reports import Decision, Report, Solution, TaskSpan

if TYPE_CHECKING:
    from fractions import Fraction

    from introdet._call.caller import Caller
    from introdet._inputs import Taken
    from introdet._inputs.right_sides import RightSides
    from introdet._inputs.scalars import FloatRule
    from introdet_engine.algorithms.methods import Quick
    from introdet_engine.job import Job


_EXACT = "introdet_engine.algorithms.exact"


class Problem(NamedTuple):
    """The private copy of a call's inputs."""

    taken: "Taken"
    sides: "RightSides | None" = None


class Record(NamedTuple):
    """What was done for one call."""

    primes: int
    solves: int
    timeline: tuple[TaskSpan | Decision, ...]


class Question(Generic[Result]):
    """An answer is first `found`, in the engine's terms, and then delivered in the caller's."""

    name: str  # of the public call
    keywords: type = QuestionKeywords
    intake_module = "introdet._inputs"
    needs_square: str | None = None  # why, and what to call instead
    whole_call: Callable[..., Generator[float, None, Result]] | None = None  # for a batch

    def shortcut(self, source: object, seconds: float) -> Any:
        """Find the answer straight from the caller's object, within so many seconds, or None."""

    def is_quick_to_take(self, inputs: tuple[object, ...], floats: "FloatRule") -> bool:
        from introdet._inputs import is_quick

        return is_quick(inputs[0], floats)

    def take(self, inputs: tuple[object, ...], floats: "FloatRule", monitor: Monitor) -> Problem:
        from introdet._inputs import NotSquare, take_in

        try:
            return Problem(take_in(inputs[0], floats, monitor, square=bool(self.needs_square)))
        except NotSquare as error:
            shape = "×".join(map(shown, error.shape))
            raise MatrixError(f"the matrix is {shape}, and {self.needs_square}") from None

    def quick_modules(self, problem: Problem) -> list[str]:
        return [f"{_EXACT}.small_questions"]

    def quick(self, problem: Problem, host: place.Host) -> "Quick[Any] | None":
        """A way to know the answer in this process, with its cost."""
        raise NotImplementedError

    def modules_to_finish(self, problem: Problem, known: Any) -> list[str]:
        return []

    def finished(self, problem: Problem, known: Any) -> Any:
        """Turn what is known into the answer found, or None if that takes a job."""
        return known

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        """Find the answer by the actors."""
        raise NotImplementedError

    def deliver(self, problem: Problem | None, found: Any, record: Record) -> Result:
        raise NotImplementedError


class _Determinant(Question[Report[Any]]):
    """What is found is a value, or from a job a value and its outcome."""

    name, keywords = "det", Keywords
    needs_square = "only a square one has a determinant; rank and smith_form take any shape"

    def shortcut(self, source: object, seconds: float) -> Any:
        return determinant(source, seconds)

    def take(self, inputs: tuple[object, ...], floats: "FloatRule", monitor: Monitor) -> Problem:
        try:
            return super().take(inputs, floats, monitor)
        except MatrixError as error:
            from introdet._inputs.rows import is_stack

            if not is_stack(inputs[0]):
                raise
            raise MatrixError(f"{error}; for a stack of matrices, use det_many") from None

    def quick_modules(self, problem: Problem) -> list[str]:
        return [
            f"{_EXACT}.direct",
            *[f"{_EXACT}.evaluation"] * bool(problem.taken.matrix.entries.wide),
        ]

    def quick(self, problem: Problem, host: place.Host) -> "Quick[int] | None":
        from introdet_engine.algorithms.exact.direct import quick_determinant

        return quick_determinant(problem.taken.matrix, place.patience(host), host.cores)

    def modules_to_finish(self, problem: Problem, known: int) -> list[str]:
        return ["flint"] * needs_flint(known, problem.taken.denominator)

    def finished(self, problem: Problem, known: int) -> "int | Fraction | None":
        denominator = problem.taken.denominator
        return quotient(known, denominator) if is_short_gcd(known, denominator) else None

    async def answer(self, job: "Job", problem: Problem, known: int | None) -> Any:
        from introdet_engine.questions.determinant import answer

        return await answer(job, problem.taken.matrix, problem.taken.denominator, known)

    def deliver(self, problem: Problem | None, found: Any, record: Record) -> Report[Any]:
        if not isinstance(found, tuple):
            return Report(found, True, 0.0, "direct", 1, *record)
        value, outcome = found
        chance, by = outcome.verdict.error_bound, outcome.verdict.finished_by
        return Report(value, not chance, chance, by, outcome.divisor, *record)


class _Batch(Question["list[Any]"]):
    name, keywords = "det_many", BatchKeywords

    @staticmethod
    def whole_call(caller: "Caller", source: object) -> Generator[float, None, list[Any]]:
        yield from caller.load("introdet._call.batch")
        from introdet._call.batch import determinants

        return (yield from determinants(caller, source))


class _InvariantFactors(Question["list[int]"]):
    name = "invariant_factors"
    needs_square = "invariant_factors needs a square one; smith_form takes any shape"

    def take(self, inputs: tuple[object, ...], floats: "FloatRule", monitor: Monitor) -> Problem:
        problem = super().take(inputs, floats, monitor)
        if not problem.taken.is_whole:
            raise MatrixError(
                f"{self.name} needs a matrix of integers, and this one has fractions; "
                "multiply it by their common denominator"
            )
        return problem

    def quick(self, problem: Problem, host: place.Host) -> "Quick[Any] | None":
        from introdet_engine.algorithms.exact.small_questions import quick_factors

        return quick_factors(problem.taken.matrix)

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        from introdet_engine.questions.factors import answer

        return await answer(job, problem.taken.matrix) if known is None else known

    def deliver(self, problem: Problem | None, found: Any, record: Record) -> list[int]:
        assert problem is not None
        return [1] * (problem.taken.shape[0] - len(found)) + list(reversed(found))


class _Solution(Question[Solution]):
    name, intake_module = "solve", "introdet._inputs.right_sides"
    needs_square = "solve needs a square one; solve(A, B, unique=False) takes any shape"

    def is_quick_to_take(self, inputs: tuple[object, ...], floats: "FloatRule") -> bool:
        from introdet._inputs.right_sides import is_quick_side

        return super().is_quick_to_take(inputs, floats) and is_quick_side(inputs[1], floats)

    def take(self, inputs: tuple[object, ...], floats: "FloatRule", monitor: Monitor) -> Problem:
        from introdet._inputs.right_sides import take_sides

        taken = super().take(inputs, floats, monitor).taken
        return Problem(taken, take_sides(inputs[1], taken, floats, monitor))

    def quick(self, problem: Problem, host: place.Host) -> "Quick[Any] | None":
        from introdet_engine.algorithms.exact.small_questions import quick_solutions

        sides = problem.sides
        assert sides is not None
        return quick_solutions(problem.taken.matrix, sides.vectors, sides.denominator)

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        from introdet_engine.questions.solution import answer

        matrix, sides = problem.taken.matrix, problem.sides
        assert sides is not None
        return known or await answer(job, matrix, sides.vectors, sides.denominator)

    def deliver(self, problem: Problem | None, found: Any, record: Record) -> Solution:
        assert problem is not None and problem.sides is not None
        numerators, denominator = found
        shaped = numerators.ravel() if problem.sides.is_vector else numerators.T
        return Solution(shaped.tolist(), denominator)


DETERMINANT, BATCH = _Determinant(), _Batch()
INVARIANT_FACTORS, SOLUTION = _InvariantFactors(), _Solution()
