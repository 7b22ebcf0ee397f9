"""The path of every call: copy its inputs, answer in this process if that suits, or start a job."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from introdet._call import place
from introdet._call.caller import Caller, Steps
from introdet._call.engine_thread import Errand
from introdet._call.executor import Executor
from introdet._call.hosts import current_waiter
from introdet._call.options import Options
from introdet._call.pending import Pending, Result
from introdet._call.questions import Problem, Question, Record
from introdet._call.side_threads import SideTask
from introdet._call.snapshots import snapshot
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels.small.direct import order_of
from introdet_engine.logs import is_logging, log, new_job_id
from introdet_engine.reports import TaskSpan

if TYPE_CHECKING:
    from introdet._call.jobs import Jobs

_UNWATCHED = Monitor()


def ask(caller: Caller, question: Question[Result], *inputs: object) -> Steps[Result]:
    """Answer a question about the caller's objects, by the nearest route that suits it."""
    options = caller.options
    if question.whole_call is not None:
        return (yield from question.whole_call(caller, *inputs))
    if options.strategy == "auto" and options.checkpoint is None:
        limit = place.here_seconds(caller.on_loop)
        if (found := question.shortcut(inputs[0], limit)) is not None:
            record = yield from _direct(caller, order_of(inputs[0]))
            return question.deliver(None, found, record)
    intake = yield from begin_intake(caller, question, inputs)
    known = None
    # A job that this checkpoint has under way goes on at once, beside a long intake.
    if intake.ended or not caller.executor.holds_job(options.checkpoint_key):
        problem = yield from caller.wait_for(intake, "input")
        known = yield from _quick_answer(caller, question, problem)
        if known is not None and options.checkpoint is None:
            yield from caller.load(*question.modules_to_finish(problem, known))
            if (found := question.finished(problem, known)) is not None:
                record = yield from _direct(caller, problem.taken.shape[0])
                return question.deliver(problem, found, record)
    errand = submit(caller, options, question, intake, known)
    found, record = yield from caller.wait_for(errand, "queued")
    return question.deliver(caller.result_of(intake), found, record)


def begin_intake(
    caller: Caller, question: Question[Any], inputs: tuple[object, ...]
) -> Steps[Pending[Problem]]:
    """Start to copy the inputs. If that is quick, it is done before the first wait."""
    floats = caller.options.floats
    if not caller.may_import(question.intake_module):
        inputs = tuple(map(snapshot, inputs))
        yield from caller.load(question.intake_module)
    take = partial(question.take, inputs, floats)
    if caller.may_block or question.is_quick_to_take(inputs, floats):
        return Pending.of(take(_UNWATCHED))
    return caller.start_intake(take)


def submit(
    caller: Caller,
    options: Options,
    question: Question[Any],
    intake: Pending[Problem],
    known: object = None,
) -> Errand[tuple[Any, Record]]:
    """Give a question to the actors. With a `known` answer, they only finish it and keep it."""

    async def attend(jobs: "Jobs", errand: Errand[tuple[Any, Record]]) -> tuple[Any, Record]:
        outlives = caller.executor.outlives_calls
        return await jobs.attend(errand, question, intake, known, options, caller.began, outlives)

    errand = caller.own(Errand(attend, caller.wake))
    errand.keeps_time = known is not None  # no timeout stops what is left
    caller.executor.submit(errand)
    return errand


def _quick_answer(caller: Caller, question: Question[Any], problem: Problem) -> Steps[Any]:
    """Answer in this process, if that is the place for it. Else None."""
    options, executor = caller.options, caller.executor
    if options.strategy != "auto" and problem.taken.matrix.n:
        return None
    yield from caller.load(*question.quick_modules(problem))
    if (quick := question.quick(problem, executor)) is None:
        return None
    work = place.Work(*quick.cost, quick.frees_gil, quick.job_seconds)
    where = place.place(work, executor, caller.on_loop)
    if where is place.Place.HERE:
        return quick.function(_UNWATCHED)
    if where is place.Place.ACTORS:
        return None
    is_brief = work.seconds <= place.BRIEF_SECONDS
    if options.checkpoint is not None and not is_brief:  # a deadline would lose the work
        return None
    task = caller.own(SideTask(quick.function, caller.wake))
    task.keeps_time = is_brief  # it is awaited whatever the timeout, as on the caller's thread
    executor.start_on_side_thread(task, work)
    return (yield from caller.wait_for(task, "direct", work.seconds))


def _direct(caller: Caller, n: int) -> Steps[Record]:
    """Log a call that needed no job, and make its record."""
    seconds = caller.elapsed()
    if is_logging():
        yield from caller.load("structlog")
        log("direct", job=new_job_id(), n=n, seconds=seconds)
    return Record(0, 0, (TaskSpan("supervisor", "direct", 0.0, seconds),))


def ask_blocking(
    executor: Executor, question: Question[Result], keywords: Mapping[str, Any], *inputs: object
) -> Result:
    """Drive `ask` on this thread."""
    woken = threading.Lock()  # free once woken; an Event takes longer to make than a small call
    woken.acquire()
    options = Options.of(keywords, question.keywords)
    caller = Caller(executor, options, partial(_release, woken), on_loop=False)
    steps = ask(caller, question, *inputs)
    try:
        while True:
            woken.acquire(timeout=next(steps))
    except StopIteration as stop:
        return stop.value  # type: ignore[no-any-return]
    except BaseException:
        saved = caller.abandon()
        while not saved():
            woken.acquire(timeout=place.PROGRESS_SECONDS)
        raise


async def ask_on_loop(
    executor: Executor, question: Question[Result], keywords: Mapping[str, Any], *inputs: object
) -> Result:
    """Drive `ask` on this loop. Even a call that needs no wait lets the other tasks run."""
    waiter = current_waiter()
    caller = Caller(executor, Options.of(keywords, question.keywords), waiter.wake, on_loop=True)
    steps = ask(caller, question, *inputs)
    try:
        while True:
            await waiter.wait(next(steps))
    except StopIteration as stop:
        result: Result = stop.value
    except BaseException as error:
        saved = caller.abandon()
        if not isinstance(error, GeneratorExit):
            await waiter.outlast(saved)
        raise
    await waiter.wait(0)
    return result


def _release(lock: "threading.Lock") -> None:
    with suppress(RuntimeError):  # it is woken already
        lock.release()
