"""A job with a checkpoint belongs to no call: equal calls share it, and it waits for the next."""

import logging
import math
import time
from contextlib import asynccontextmanager
from fractions import Fraction
from functools import partial
from itertools import pairwise

import psutil
import pytest
import trio

from benchmarks.families import make
from introdet import Checkpoint, CheckpointError, DetTimeout, SingularMatrix, open_engine
from introdet._call.live_job import LiveJob
from introdet._checkpoint.layout import decode
from introdet_engine.journal import Journal
from tests.support.calls import (
    PATIENCE,
    answer,
    cancel_when,
    is_gone,
    matrix,
    tasks_of,
    trapped,
    until,
    untrapped,
)
from tests.support.questions import assert_solves
from tests.support.traps import deaf_until_released, stall, until_released

pytestmark = pytest.mark.usefixtures("by_the_actors")


@pytest.fixture(params=["memory", "file"])
def checkpoint(request, tmp_path):
    return Checkpoint() if request.param == "memory" else tmp_path / "c"


@asynccontextmanager
async def held_at(point, folder):
    """The first task to reach this point waits there until the block calls `trap.release`."""
    with trapped(folder, partial(until_released, folder), point, times=1) as trap:
        trap.release = (folder / "released").touch
        try:
            yield trap
        finally:
            trap.release()


async def timed_out(call, **options):
    with pytest.raises(DetTimeout) as late:
        await call(timeout=0.1, **options)
    return late.value


async def timed_out_in(trap, call, **options):
    """Make calls until one of them has run out of time in the trap."""
    while True:
        late = await timed_out(call, **options)
        if trap.held():
            return late


@pytest.mark.parametrize(
    ("call", "case", "point"),
    [
        ("det", "dense:300", "lifting"),
        ("det", "grid:30", "survey"),
        ("det", "tridiagonal:20000", "eliminate"),
        ("invariant_factors", "smith:60", "factors_modulo"),
    ],
)
async def test_any_task_goes_on_in_the_next_call(call, case, point, shared_engine, tmp_path):
    ask, checkpoint = partial(getattr(shared_engine, call), make(case)), Checkpoint()
    expected = await ask()
    async with held_at(point, tmp_path) as trap:
        assert (await timed_out_in(trap, ask, checkpoint=checkpoint)).advanced
    with tasks_of("survey") as surveys:
        assert await ask(checkpoint=checkpoint) == expected
    assert (trap.folder / "passed").exists() and not surveys


async def test_equal_calls_share_one_job_but_not_their_deadlines(
    checkpoint, shared_engine, tmp_path
):
    call, values = partial(shared_engine.det, matrix(300), checkpoint=checkpoint), []

    async def patient():
        values.append(await call())

    with tasks_of("solve_block") as solves:
        async with trio.open_nursery() as nursery, held_at("lifting", tmp_path) as trap:
            async with trio.open_nursery() as first:
                first.start_soon(call)
                await until(trap.held)
                seen = []
                nursery.start_soon(partial(call, on_progress=seen.append))
                await until(lambda: seen)
                first.cancel_scope.cancel()
            nursery.start_soon(patient)
            with pytest.raises(DetTimeout) as late:
                await call(timeout=0.05)
            assert late.value.advanced and trap.held()
    assert values == [answer(300)] and len(solves) == 1


async def test_a_call_with_other_inputs_never_gets_the_answer_of_a_waiting_job(
    checkpoint, shared_engine, tmp_path
):
    rows, options = matrix(), {"checkpoint": checkpoint}
    solve = partial(shared_engine.solve, rows)
    async with held_at("solve_exactly", tmp_path) as trap:
        await timed_out_in(trap, partial(solve, [1] * 200), **options)
    assert_solves(rows, [2] * 200, await solve([2] * 200, **options))
    with trapped(tmp_path, stall, "survey") as trap:
        await timed_out_in(trap, partial(shared_engine.det, rows), **options)
    with pytest.raises(CheckpointError, match="another matrix"):
        await shared_engine.det(rows.T, **options)


async def test_matrices_that_are_alike_once_cleared_keep_their_own_values(shared_engine, tmp_path):
    rows, checkpoint = matrix().tolist(), Checkpoint()
    rows[0][0] = 1
    expected = await shared_engine.det(rows)
    with trapped(tmp_path, stall, "survey") as trap:
        await timed_out_in(trap, partial(shared_engine.det, rows), checkpoint=checkpoint)
    rows[0] = [Fraction(entry, 3) for entry in rows[0]]
    assert await shared_engine.det(rows, checkpoint=checkpoint) == Fraction(expected, 3)


async def test_a_call_that_asks_for_more_begins_a_job_of_its_own(shared_engine, tmp_path):
    call = partial(shared_engine.det_report, matrix(), strategy="cra", checkpoint=Checkpoint())
    with trapped(tmp_path, stall, "determinant_modulo") as trap:
        await timed_out_in(trap, call, epsilon=0.5)
    assert (await call(proof=True)).proved
    await until(lambda: not trap.held())


async def test_a_file_that_was_changed_between_calls_is_believed(shared_engine, tmp_path):
    call = partial(shared_engine.det, checkpoint=(path := tmp_path / "c"))
    with trapped(tmp_path, stall, "survey") as trap:
        await timed_out_in(trap, partial(call, matrix()))
        path.write_bytes(b"something else")
        with pytest.raises(CheckpointError, match="not an introdet checkpoint"):
            await call(matrix())
        assert path.read_bytes() == b"something else"
        path.unlink()
        await until(lambda: not trap.held())
        await timed_out_in(trap, partial(call, matrix()))
        path.unlink()
        assert await untrapped(call, matrix(201)) == answer(201)


async def test_an_answer_that_comes_just_too_late_waits_for_the_next_call(
    shared_engine, monkeypatch
):
    def dawdle(journal, decision, reason):
        time.sleep(0.5 * (decision == "finish"))  # on the engine's thread, past the deadline

    call = partial(shared_engine.solve, matrix(60), [1] * 60)
    expected, checkpoint = await call(), Checkpoint()
    monkeypatch.setattr(Journal, "decide", dawdle)
    with tasks_of("solve_exactly") as solves:
        with pytest.raises(DetTimeout):
            await call(timeout=0.4, checkpoint=checkpoint)
        assert await call(checkpoint=checkpoint) == expected
    assert len(solves) == 1


async def test_a_job_is_given_up_when_no_call_comes(shared_engine, tmp_path, monkeypatch):
    monkeypatch.setattr("introdet._call.live_job._PATIENCE_SECONDS", 0.05)
    call = partial(shared_engine.det, matrix(), checkpoint=Checkpoint())
    with trapped(tmp_path, stall, "survey") as trap:
        await cancel_when(trap.held, call)
    await until(lambda: not trap.held())
    assert await call() == answer()


async def test_a_job_whose_memory_was_needed_begins_again_from_its_facts(tmp_path):
    async with open_engine(workers=1, memory_limit=2**25) as engine:
        call = partial(engine.det, matrix(), checkpoint=Checkpoint())
        with trapped(tmp_path, stall, "survey") as trap:
            await cancel_when(trap.held, call)
        assert await engine.det(matrix(201)) == answer(201) and not trap.held()
        assert await call() == answer()


@pytest.mark.parametrize("new_engine", [False, True])
async def test_overall_never_falls_and_a_call_begins_where_the_last_ended(new_engine, tmp_path):
    seen, options = [], {"strategy": "cra", "checkpoint": tmp_path / "c"}
    async with open_engine(workers=1) as engine:
        call = partial(engine.det, matrix(300), on_progress=seen.append, **options)
        with trapped(tmp_path, partial(until_released, tmp_path), "determinant_modulo", spare=2):
            await cancel_when(lambda: seen and seen[-1].primes and seen[-1].overall, call)
        (tmp_path / "released").touch()
        last = seen[-1]
        if not new_engine:
            await call()
    if new_engine:
        assert decode((tmp_path / "c").read_bytes()).overall["det"] >= last.overall
        async with open_engine(workers=1) as engine:
            await engine.det(matrix(300), on_progress=seen.append, **options)
    assert 0 < last.overall < 1 and 0 < last.remaining < math.inf
    assert all(a.overall <= b.overall for a, b in pairwise(seen))
    assert (seen[-1].overall, seen[-1].remaining) == (1, 0)


async def test_each_call_has_its_own_log_events_and_timeline(shared_engine, tmp_path, caplog):
    call = partial(shared_engine.det_report, matrix(300), checkpoint=Checkpoint())
    caplog.set_level(logging.DEBUG, "introdet")
    async with held_at("lifting", tmp_path) as trap:
        await cancel_when(trap.held, call)
    first, began = caplog.messages[:], trio.current_time()
    caplog.clear()
    spans = [entry for entry in (await call()).timeline if hasattr(entry, "task")]
    assert "survey" not in [span.task for span in spans]
    assert all(0 <= span.start <= span.end <= trio.current_time() - began for span in spans)
    for lines in (first, caplog.messages):
        assert "'job started'" in lines[0] and "'job ended'" in lines[-1]
        assert len({line.split("job=")[1].split()[0] for line in lines}) == 1


async def test_a_path_that_was_emptied_serves_another_matrix(shared_engine, tmp_path):
    call = partial(shared_engine.det, strategy="cra", checkpoint=(path := tmp_path / "c"))
    with trapped(tmp_path, stall, "determinant_modulo") as trap:
        await cancel_when(trap.held, call, matrix())
    path.unlink()
    assert await call(matrix(201)) == answer(201)


async def test_a_task_in_one_long_step_counts_as_an_advance(shared_engine, tmp_path):
    call = partial(shared_engine.det, matrix(), checkpoint=Checkpoint())
    with trapped(tmp_path, partial(deaf_until_released, tmp_path), "survey", times=1) as trap:
        try:
            await cancel_when(trap.held, call)
            assert (await timed_out_in(trap, call)).advanced
        finally:
            (tmp_path / "released").touch()
    assert await call() == answer()


async def test_calls_too_short_to_fetch_the_answer_stop_advancing(
    shared_engine, tmp_path, monkeypatch
):
    call = partial(shared_engine.det, matrix(), checkpoint=Checkpoint())
    async with held_at("survey", tmp_path) as trap:
        await cancel_when(trap.held, call)
    monkeypatch.setattr(LiveJob, "is_for", lambda *_: trio.sleep_forever())
    with trio.fail_after(PATIENCE):
        while (await timed_out(call)).advanced:
            pass
    monkeypatch.undo()
    assert await call() == answer()


async def test_calls_that_share_a_job_get_an_error_each(shared_engine, tmp_path):
    rows, errors, seen = matrix()[[0, *range(199)]], [], []
    call = partial(shared_engine.invariant_factors, rows, checkpoint=Checkpoint())

    async def refused(**options):
        with pytest.raises(SingularMatrix) as refusal:
            await call(**options)
        errors.append(refusal.value)

    async with trio.open_nursery() as nursery, held_at("survey", tmp_path) as trap:
        nursery.start_soon(refused)
        await until(trap.held)
        nursery.start_soon(partial(refused, on_progress=seen.append))
        await until(lambda: seen)
    assert errors[0] is not errors[1] and str(errors[0]) == str(errors[1])


async def test_many_calls_may_ask_about_a_matrix_of_no_rows(checkpoint, shared_engine):
    async def ask(pause):
        for _ in range(10):
            await trio.sleep(pause)
            assert await shared_engine.det([], checkpoint=checkpoint) == 1

    async with trio.open_nursery() as nursery:
        for i in range(5):
            nursery.start_soon(ask, i * 3e-4)


async def test_jobs_that_keep_taking_each_others_memory_stop_advancing(tmp_path):
    async with open_engine(workers=1, memory_limit=2**25) as engine:
        calls = [partial(engine.det, matrix(n), checkpoint=Checkpoint()) for n in (200, 201)]
        with trapped(tmp_path, stall, "survey") as trap:
            for call in calls * 2:
                before = len(trap.victims())
                await cancel_when(lambda before=before: len(trap.victims()) > before, call)
            assert not (await timed_out_in(trap, calls[0])).advanced
            assert (await timed_out(calls[0])).advanced  # this time the pause has held


async def test_the_job_that_has_waited_longest_makes_way(shared_engine, tmp_path, monkeypatch):
    monkeypatch.setattr("introdet._call.jobs._MOST_PAUSED", 1)
    first, second = (partial(shared_engine.det, matrix(), checkpoint=Checkpoint()) for _ in "12")
    async with held_at("survey", tmp_path) as trap:
        await cancel_when(trap.held, first)
        with trapped(tmp_path, stall, "survey") as other:
            await cancel_when(other.held, second)
        await until(lambda: not trap.held())
        assert other.held()


async def test_a_paused_job_outlives_its_worker_but_not_its_engine(tmp_path):
    async with open_engine(workers=1) as engine:
        call = partial(engine.det, matrix(300), checkpoint=tmp_path / "c")
        with trapped(tmp_path, stall, "lifting", times=1) as trap:
            await cancel_when(trap.held, call)
            psutil.Process(trap.held()[0]).kill()
            assert await call() == answer(300)
        with trapped(tmp_path, stall, "survey") as trap:
            await cancel_when(trap.held, call)
    assert is_gone(trap.victims()[0])
