"""Many callers share one budget, and never feel one another's troubles."""

import asyncio
import re
from functools import partial

import pytest
import trio
import trio.testing

from benchmarks.service import stress_engine, workers
from introdet import DetTimeout, LimitExceeded, MatrixError, _shared, det, open_engine
from introdet_engine.workers.budget import MemoryBudget
from introdet_engine.workers.interface import Listener, Task
from introdet_engine.workers.local.pool import LocalPool
from tests.support.calls import answer, matrix, trapped, until, untrapped
from tests.support.traps import blas_threads, stall


async def test_a_small_job_passes_endless_ones_on_one_core(tmp_path):
    others = set(workers())
    async with open_engine(workers=1) as engine, trio.open_nursery() as nursery:
        with trapped(tmp_path, stall, "determinant_modulo") as trap:
            for _ in range(2):
                nursery.start_soon(partial(engine.det, matrix(), strategy="cra"))
            await until(lambda: len(trap.held()) == 2)
            assert await untrapped(engine.det, matrix(201)) == answer(201)
        assert len(set(workers()) - others) == 1
        nursery.cancel_scope.cancel()


async def test_more_callers_than_places_with_errors_among_them(tmp_path, monkeypatch):
    monkeypatch.setattr("introdet_engine.workers.budget._MOST_JOBS", 3)
    values = []

    async def good(n):
        values.append(await det(matrix(n)) == answer(n))

    async def bad():
        with pytest.raises(MatrixError):
            await det([range(2), range(3)])
        with trapped(tmp_path, stall, "survey"), pytest.raises(DetTimeout):
            await det(matrix(), timeout=0.1)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(bad)
        for i in range(10):
            nursery.start_soon(good, 200 + i % 2)
    assert values == [True] * 10


async def test_the_memory_limit_refuses_at_once_and_queues_the_rest(tmp_path):
    async with open_engine(workers=1, memory_limit=2**20) as engine:
        with pytest.raises(LimitExceeded, match="memory_limit is 1,048,576") as caught:
            await engine.det(matrix(300))
    needed = int(re.search(r"needs ([\d,]+) bytes", str(caught.value))[1].replace(",", ""))
    async with open_engine(workers=1, memory_limit=needed) as engine:
        with trapped(tmp_path, stall, "survey") as trap:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(engine.det, matrix(300))
                await until(trap.held)
                with pytest.raises(LimitExceeded):  # it does not wait for its turn to hear so
                    await untrapped(engine.det, matrix(400))
                with pytest.raises(DetTimeout, match="queued"):
                    await untrapped(engine.det, matrix(300), timeout=0.1)
                nursery.cancel_scope.cancel()
        assert await engine.det(matrix(300)) == answer(300)


async def test_the_budget_admits_in_order_but_lets_small_jobs_pass():
    budget, inside, leave = MemoryBudget(3200), [], {}

    async def job(name, size):
        with leave.setdefault(name, trio.CancelScope()):
            async with budget.admitted(object(), size):
                inside.append(name)
                await trio.sleep_forever()

    async with trio.open_nursery() as nursery:
        for name, size in [("a", 1000), ("b", 1000), ("c", 1000), ("d", 1000), ("small", 50)]:
            nursery.start_soon(job, name, size)
            await trio.testing.wait_all_tasks_blocked()
        assert inside == ["a", "small"] and budget.for_tasks == 3200 - 1050
        for name in "ba":
            leave[name].cancel()
            await trio.testing.wait_all_tasks_blocked()
        assert inside == ["a", "small", "c"]
        nursery.cancel_scope.cancel()
    assert budget.for_tasks == 3200


@pytest.mark.parametrize("form", ["int8", "int64", "float64", "object", "lists"])
def test_an_ordinary_input_is_copied_before_the_call_first_waits(form):
    async def main():
        given = matrix().tolist() if form == "lists" else matrix().astype(form)
        call = asyncio.create_task(det(given))
        await asyncio.sleep(0)
        for row in given:
            row[0] = 0
        return await call

    assert asyncio.run(main()) == answer()


async def test_any_input_is_copied_before_the_first_progress():
    given = matrix(300).astype("int8")

    class Lazy:
        def __array__(self, dtype=None, copy=None):
            return given

    assert await det(Lazy(), on_progress=lambda _: given.fill(0)) == answer(300)
    assert not given.any()


def test_mixed_calls_with_cancellations_and_kills():
    async def main():
        async with open_engine(workers=2) as engine:
            cases = ["dense:5", "dense:200", "bits64:30", "smith:60", "singular:80", "grid:10"]
            return await stress_engine(engine, calls=60, together=20, kills=3, cases=cases)

    _shared.close()  # so that every worker of this process is that engine's
    run = asyncio.run(main())
    assert run.kills and run.endings["right"] >= 30
    assert run.endings.keys() <= {"right", "cancelled", "timed out"}
    assert run.after.descriptors <= run.before.descriptors
    assert run.after.processes <= run.before.processes


async def test_a_task_gets_the_idle_cores_that_exist_and_blas_gets_none(nursery, monkeypatch):
    monkeypatch.setattr("introdet_engine.workers.limits.usable_cores", lambda: 3)
    pool, deaf = LocalPool(nursery, 16, 2**30), Listener(lambda: None, lambda position: None)
    with trio.fail_after(60):
        async with pool.lease(0, 0) as lease:
            for cores in [3, 1, 3]:
                task = Task(blas_threads, (cores,), 0, elastic=cores > 1)
                assert (await lease.run(task, deaf))[0] == 1
