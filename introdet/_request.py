"""One determinant, from the caller's object to its report, by the nearest route that suits it.

at once       a few milliseconds of work, on the caller's thread
aside         compiled work on a side thread, if that ends before the actors would
by the actors everything else, as a job on the engine's thread
"""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from introdet._aside import SideTask
from introdet._caller import Caller, Steps
from introdet._copies import plain_copy
from introdet._engine_thread import Job
from introdet._options import Options
from introdet_engine.algorithms.arithmetic.lowest_terms import is_brief, is_long, quotient
from introdet_engine.kernels.small.direct import determinant, order_of
from introdet_engine.logs import is_logging, log, new_job_id
from introdet_engine.reports import Report, TaskSpan

if TYPE_CHECKING:
    from fractions import Fraction

    from introdet_engine.matrix.matrices import Matrix
    from introdet_engine.workers.interface import Pool

Taken: TypeAlias = tuple["Matrix", int]  # an integer matrix, and what to divide its determinant by

_BLOCKING_SECONDS = 0.012  # neither a deadline nor Ctrl-C suffers by such a wait


def report(caller: Caller, source: object) -> Steps[Report]:
    options = caller.options
    nearby = options.strategy == "auto" and options.checkpoint is None
    if nearby and (plain := _at_once(caller, source)) is not None:
        return (yield from _direct_report(caller, order_of(source), plain, 1))
    matrix, denominator = yield from taken_in(caller, source)
    value = (yield from direct_value(caller, matrix)) if options.strategy == "auto" else None
    if value is None and nearby:
        value = yield from _aside(caller, matrix)
    if value is not None and not is_brief(value, denominator):
        value = None  # a worker has to reduce the fraction
    if value is not None and options.checkpoint is None:
        return (yield from _direct_report(caller, matrix.n, value, denominator))
    if value is not None:  # only the checkpoint is left to see to, and no timeout stops that
        caller.options = options = replace(options, timeout=None)
    job = submit(caller, options, matrix, denominator)
    return (yield from caller.wait_for(job, "queued"))


def taken_in(caller: Caller, source: object) -> Steps[Taken]:
    """If that is quick, the source is copied before the first wait."""
    if not caller.may_import("introdet._inputs"):
        source = plain_copy(source)
        yield from caller.load("introdet._inputs")
    from introdet._inputs import is_quick, take_in

    if is_quick(source, caller.options.floats):
        taken = take_in(source, caller.options.floats)
    else:
        taken = yield from caller.prepare(lambda m: take_in(source, caller.options.floats, m))
    return taken.matrix, taken.denominator


def direct_value(caller: Caller, matrix: "Matrix") -> Steps[int | None]:
    """The determinant, if it takes only a few milliseconds."""
    yield from caller.load("introdet_engine.algorithms.exact.direct")
    if matrix.entries.wide:
        yield from caller.load("introdet_engine.algorithms.exact.evaluation")
    from introdet_engine.algorithms.exact.direct import direct_determinant

    return direct_determinant(matrix)


def submit(caller: Caller, options: Options, matrix: "Matrix", denominator: int) -> Job[Report]:
    async def work(pool: "Pool", job: Job[Report]) -> Report:
        from introdet._jobs import determinant_report

        return await determinant_report(matrix, denominator, options, caller.began, pool, job)

    job = caller.own(Job(work, caller.wake))
    caller.executor.submit(job)
    return job


def log_direct(caller: Caller, n: int) -> Steps[None]:
    if is_logging():
        seconds = caller.elapsed()
        yield from caller.load("structlog")
        log("direct", job=new_job_id(), n=n, seconds=seconds)


def _at_once(caller: Caller, source: object) -> "int | Fraction | None":
    """On a loop, many calls would add up to a stall. Elsewhere a side thread spares nobody."""
    if not caller.on_loop and caller.executor.prefers_aside(_BLOCKING_SECONDS):
        return determinant(source, _BLOCKING_SECONDS)
    return determinant(source)


def _aside(caller: Caller, matrix: "Matrix") -> Steps[int | None]:
    from introdet_engine.algorithms.exact import direct

    if (method := direct.aside_method(matrix, caller.executor.handover_seconds)) is None:
        return None
    cost, function = method
    excess = cost.seconds - direct.job_seconds(matrix, cost.seconds, caller.executor.cores)
    if not caller.executor.prefers_aside(excess):
        return None
    task = SideTask(function, caller.wake)
    if not caller.executor.start_aside(caller.own(task), cost.seconds, cost.memory):
        return None
    return (yield from caller.wait_for(task, "direct", lambda: task.fraction))


def _direct_report(
    caller: Caller, n: int, value: "int | Fraction", denominator: int
) -> Steps[Report]:
    span = TaskSpan("supervisor", "direct", 0.0, caller.elapsed())
    yield from log_direct(caller, n)
    if isinstance(value, int):
        if is_long(value, denominator):
            yield from caller.load("flint")
        value = quotient(value, denominator)
    return Report(value, True, 0.0, "direct", 1, 0, 0, (span,))
