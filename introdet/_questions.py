"""Invariant factors and exact solutions, from the caller's objects: at once, or by the actors."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

from introdet import _request
from introdet._caller import Caller, Steps
from introdet._copies import plain_copy
from introdet._engine_thread import Job
from introdet._pending import Result
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import SINGULAR, MatrixError, SingularMatrix
from introdet_engine.reports import Solution

if TYPE_CHECKING:
    from introdet._inputs.right_sides import RightSides
    from introdet_engine.matrix.matrices import Matrix
    from introdet_engine.questions import Question
    from introdet_engine.workers.interface import Pool

_SMALL = "introdet_engine.algorithms.exact.small_questions"


def invariant_factors(caller: Caller, source: object) -> Steps[list[int]]:
    matrix, denominator = yield from _request.taken_in(caller, source)
    if denominator != 1:
        raise MatrixError(
            "invariant factors need a matrix of integers, and this one has fractions; "
            "multiply it by their common denominator"
        )
    yield from caller.load(_SMALL)
    from introdet_engine.algorithms.exact.small_questions import small_factors

    factors = small_factors(matrix) if _is_nearby(caller, matrix) else None
    if factors is None:
        factors = yield from _ask(caller, matrix, lambda question: question.invariant_factors())
    else:
        yield from _request.log_direct(caller, matrix.n)
    return [1] * (matrix.n - len(factors)) + list(reversed(factors))


def solution(caller: Caller, source: object, given: object) -> Steps[Solution]:
    matrix, sides = yield from _system(caller, source, given)
    yield from caller.load(_SMALL)
    from introdet_engine.algorithms.exact.small_questions import small_solutions

    system = sides.vectors, sides.denominator
    found = small_solutions(matrix, *system) if _is_nearby(caller, matrix) else None
    if found is None:
        found = yield from _ask(caller, matrix, lambda question: question.solutions(*system))
    else:
        yield from _request.log_direct(caller, matrix.n)
    numerators, denominator = found
    return Solution((numerators.ravel() if sides.is_vector else numerators.T).tolist(), denominator)


def _system(caller: Caller, source: object, given: object) -> Steps[tuple["Matrix", "RightSides"]]:
    """If that is quick, both are copied before the first wait."""
    if not caller.may_import("introdet._inputs.right_sides"):
        source, given = plain_copy(source), plain_copy(given)
        yield from caller.load("introdet._inputs.right_sides")
    from introdet._inputs import is_quick, take_in
    from introdet._inputs.right_sides import is_quick_side, take_sides

    def take(monitor: Monitor) -> tuple["Matrix", "RightSides"]:
        taken = take_in(source, caller.options.floats, monitor)
        matrix = taken.matrix
        if matrix.n and not len(matrix.entries):  # it may stand in for one of another size
            raise SingularMatrix(SINGULAR)
        return matrix, take_sides(given, taken, caller.options.floats, monitor)

    return (
        take(Monitor())
        if is_quick(source, caller.options.floats) and is_quick_side(given, caller.options.floats)
        else (yield from caller.prepare(take))
    )


def _is_nearby(caller: Caller, matrix: "Matrix") -> bool:
    """Only the engine's thread sees to a checkpoint."""
    return caller.options.checkpoint is None or not matrix.n


def _ask(
    caller: Caller, matrix: "Matrix", ask: Callable[["Question"], Awaitable[Result]]
) -> Steps[Result]:
    async def work(pool: "Pool", job: Job[Result]) -> Result:
        from introdet._jobs import answer

        return await answer(ask, matrix, caller.options, caller.began, pool, job)

    job = caller.own(Job(work, caller.wake))
    caller.executor.submit(job)
    return (yield from caller.wait_for(job, "queued"))
