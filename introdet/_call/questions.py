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
from introdet_engine.errors import SINGULAR, LimitExceeded, MatrixError, SingularMatrix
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
    from introdet_engine.arrays import Objects
    from introdet_engine.job import Job
    from introdet_engine.matrix.matrices import Matrix


_EXACT = "introdet_engine.algorithms.exact"
_FEW_NUMBERS = 2**16  # such an answer needs no look at the limit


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
        return ["introdet_engine.algorithms.rectangular.small"]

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


class _Rank(Question[int]):
    name = "rank"

    def quick(self, problem: Problem, host: place.Host) -> "Quick[Any] | None":
        from introdet_engine.algorithms.rectangular.small import quick_rank

        return quick_rank(problem.taken.matrix)

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        from introdet_engine.questions.rank import answer

        return await answer(job, problem.taken.matrix) if known is None else known

    def deliver(self, problem: Problem | None, found: Any, record: Record) -> int:
        return int(found)


class _SmithForm(Question["list[int]"]):
    """What is found is the rank, and the nonzero factors above 1 from the largest down."""

    name = "smith_form"

    def take(self, inputs: tuple[object, ...], floats: "FloatRule", monitor: Monitor) -> Problem:
        problem = super().take(inputs, floats, monitor)
        if not problem.taken.is_whole:
            raise MatrixError(
                f"{self.name} needs a matrix of integers, and this one has fractions; "
                "multiply it by their common denominator"
            )
        return problem

    def quick(self, problem: Problem, host: place.Host) -> "Quick[Any] | None":
        from introdet_engine.algorithms.rectangular.small import quick_smith_form

        if not self.needs_square:
            _check_room(min(problem.taken.shape), host)
        return quick_smith_form(problem.taken.matrix)

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        from introdet_engine.questions.smith_form import answer

        return known or await answer(job, problem.taken.matrix)

    def deliver(self, problem: Problem | None, found: Any, record: Record) -> list[int]:
        assert problem is not None
        (rank, factors), length = found, min(problem.taken.shape)
        if self.needs_square and rank < length:
            raise SingularMatrix(SINGULAR)
        return [1] * (rank - len(factors)) + list(reversed(factors)) + [0] * (length - rank)


class _InvariantFactors(_SmithForm):
    """The Smith form of a nonsingular square, which is its own largest minor."""

    name = "invariant_factors"
    needs_square = "invariant_factors needs a square one; smith_form takes any shape"

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        from introdet_engine.questions.factors import answer

        return known or (problem.taken.matrix.n, await answer(job, problem.taken.matrix))


class _NullSpace(Question["list[list[int]]"]):
    name = "nullspace"

    def quick(self, problem: Problem, host: place.Host) -> "Quick[Any] | None":
        from introdet_engine.algorithms.rectangular.small import quick_null_vectors

        matrix, width = problem.taken.matrix, problem.taken.shape[1]
        _check_room(width * (width - min(*matrix.shape, len(matrix.entries))), host)
        return quick_null_vectors(matrix)

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        from introdet_engine.questions.null_space import basis

        return await basis(job, problem.taken.matrix) if known is None else known

    def deliver(self, problem: Problem | None, found: Any, record: Record) -> list[list[int]]:
        assert problem is not None
        taken, width = problem.taken, problem.taken.shape[1]
        vectors: list[list[int]] = _on_all_columns(found, taken).tolist()
        if taken.columns is not None:  # each column that was cut out is empty
            for j in sorted(set(range(width)).difference(taken.columns.tolist())):
                vectors.append([0] * j + [1] + [0] * (width - j - 1))
        return vectors


class _Solution(Question[Solution]):
    name, intake_module = "solve", "introdet._inputs.right_sides"
    needs_square: str | None = "solve needs a square one; solve(A, B, unique=False) takes any shape"

    def is_quick_to_take(self, inputs: tuple[object, ...], floats: "FloatRule") -> bool:
        from introdet._inputs.right_sides import is_quick_side

        return super().is_quick_to_take(inputs, floats) and is_quick_side(inputs[1], floats)

    def take(self, inputs: tuple[object, ...], floats: "FloatRule", monitor: Monitor) -> Problem:
        from introdet._inputs.right_sides import take_sides

        taken = super().take(inputs, floats, monitor).taken
        return Problem(taken, take_sides(inputs[1], taken, floats, monitor))

    def quick(self, problem: Problem, host: place.Host) -> "Quick[Any] | None":
        from introdet_engine.algorithms.rectangular.small import quick_solutions

        return quick_solutions(*_system(problem))

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        from introdet_engine.questions.solution import answer

        return known or await answer(job, *_system(problem))

    def deliver(self, problem: Problem | None, found: Any, record: Record) -> Solution:
        assert problem is not None and problem.sides is not None
        numerators = _on_all_columns(found[0], problem.taken)
        shaped = numerators.ravel() if problem.sides.is_vector else numerators.T
        return Solution(shaped.tolist(), found[1])


class _AnySolution(_Solution):
    name, needs_square = "solve, not unique", None

    def quick(self, problem: Problem, host: place.Host) -> "Quick[Any] | None":
        from introdet_engine.algorithms.rectangular.small import quick_any_solutions

        matrix, vectors, denominator = _system(problem)
        _check_room(problem.taken.shape[1] * (len(vectors) + 1), host)
        return quick_any_solutions(matrix, vectors, denominator)

    async def answer(self, job: "Job", problem: Problem, known: Any) -> Any:
        from introdet_engine.questions.null_space import any_solutions

        return known or await any_solutions(job, *_system(problem))


def _system(problem: Problem) -> "tuple[Matrix, Objects, int]":
    assert problem.sides is not None
    return problem.taken.matrix, problem.sides.vectors, problem.sides.denominator


def _on_all_columns(vectors: "Objects", taken: "Taken") -> "Objects":
    """Put zeros in the places of the empty columns that were cut out of the matrix."""
    if taken.columns is None:
        return vectors
    import numpy as np

    whole = np.zeros((len(vectors), taken.shape[1]), object)
    whole[:, taken.columns] = vectors
    return whole


def _check_room(numbers: int, host: place.Host) -> None:
    """Refuse an answer of at least so many numbers, if their list alone would pass the limit."""
    if numbers > _FEW_NUMBERS and (needed := 8 * numbers) > host.memory_limit:
        raise LimitExceeded(
            f"the answer has {numbers:,} numbers or more, which need {needed:,} bytes; "
            f"memory_limit is {host.memory_limit:,}"
        )


DETERMINANT, BATCH, RANK, NULL_SPACE = _Determinant(), _Batch(), _Rank(), _NullSpace()
SMITH_FORM, INVARIANT_FACTORS = _SmithForm(), _InvariantFactors()
SOLUTION, ANY_SOLUTION = _Solution(), _AnySolution()


def solving(unique: object) -> Question[Solution]:
    """The question that `solve` asks."""
    if unique not in (True, False):
        raise TypeError(f"unique must be True or False, not {shown(unique)}")
    return SOLUTION if unique else ANY_SOLUTION
