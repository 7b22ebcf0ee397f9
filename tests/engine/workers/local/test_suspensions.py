"""Work that a deadline cuts off waits in its worker, for as long as its room is not needed."""

import math
import os
import signal
from contextlib import asynccontextmanager
from functools import partial

import trio

from introdet import Checkpoint, open_engine
from introdet._checkpoint.layout import decode
from introdet_engine.actors import policy_inputs
from introdet_engine.workers.interface import Listener, Resumption, Task
from introdet_engine.workers.local import protocol, suspensions
from introdet_engine.workers.local.pool import LocalPool
from tests.support.calls import answer, aside, cancel_when, matrix, trapped, until
from tests.support.traps import await_resumption, stall

MIB = 2**20
LIMIT = 100 * MIB


def first_label(label, monitor):
    """Ends only once resumed, unless its label is "anew"."""
    monitor.keep(os.getpid())
    if label != "anew":
        await_resumption(monitor)
    return label


@asynccontextmanager
async def one_worker():
    async with trio.open_nursery() as nursery:
        yield LocalPool(nursery, 1, LIMIT)
        nursery.cancel_scope.cancel()


async def run(pool, label, series, memory=MIB, kept=print):
    async with pool.lease(0, 0) as workers:
        listener = Listener(int, print, kept, series and Resumption(series, ()))
        return (await workers.run(Task(first_label, (label,), memory), listener))[0]


async def suspend(pool, series, memory=MIB):
    pids = []
    await cancel_when(lambda: pids, run, pool, "begun", series, memory, pids.append)
    return pids[0]


async def test_suspended_tasks_are_resumed_or_given_up(monkeypatch):
    async with one_worker() as pool:
        await suspend(pool, "old", 40 * MIB)
        await suspend(pool, "new", 40 * MIB)
        await run(pool, "anew", None, 20 * MIB)
        assert pool.suspended_series() == ["old", "new"]
        await run(pool, "anew", None, 30 * MIB)
        assert pool.suspended_series() == ["new"]
        assert await run(pool, "anew", "new", 90 * MIB) == "begun"
        assert await run(pool, "anew", "old") == "anew"

        await suspend(pool, "in the way of a matrix", 60 * MIB)
        await run(pool, "anew", None)
        async with pool.lease(50 * MIB, 0):
            assert not pool.suspended_series()

        for series in range(1, protocol.MOST_SUSPENDED + 2):
            await suspend(pool, series)
        pool.end_series(3)
        assert pool.suspended_series() == [2, 4, 5]
        assert await run(pool, "anew", 3) == "anew"

        monkeypatch.setattr(suspensions, "_PATIENCE_SECONDS", 0.05)
        pid = await suspend(pool, "forgotten")
        await until(lambda: "forgotten" not in pool.suspended_series())

        os.kill(pid, signal.SIGKILL)
        assert await run(pool, "anew", 2, 95 * MIB) == "anew"
        assert not pool.suspended_series()


async def test_a_call_goes_on_with_the_tasks_of_the_last(tmp_path, monkeypatch):
    monkeypatch.setattr("introdet_engine.actors.context._WORTH_SUSPENDING_SECONDS", 0)
    async with open_engine(workers=1) as engine:
        for task, strategy, checkpoint in (
            ("solve_block", "bonus", Checkpoint()),
            ("determinant_modulo", "cra", tmp_path / "primes"),
            ("storjohann_determinant", "storjohann", tmp_path / "fallback"),
        ):
            call = partial(engine.det_report, matrix(60), strategy=strategy, checkpoint=checkpoint)
            with trapped(tmp_path, await_resumption, task, times=1) as trap:
                await cancel_when(trap.held, call)
            passed = trap.folder / "passed"
            assert not passed.exists()
            report = await call()
            assert report.value == answer(60) and passed.exists()
            assert "survey" not in [getattr(entry, "task", "") for entry in report.timeline]
        await check_resumed_lifting(engine, tmp_path, monkeypatch)


async def test_a_timeout_limits_the_plan_only_once_suspended_work_is_lost(tmp_path, monkeypatch):
    slices, auto = [], policy_inputs.Auto
    monkeypatch.setattr(
        policy_inputs, "Auto", lambda given: slices.append(given.slice_seconds) or auto(given)
    )
    options = {"checkpoint": tmp_path / "c", "timeout": 1000}
    async with open_engine(workers=1) as engine:
        with trapped(tmp_path, stall, "solve_block") as trap:
            await cancel_when(trap.held, engine.det, matrix(300), seed=1, **options)
        assert await engine.det(matrix(300), seed=2, **options) == answer(300)
    assert slices == [math.inf, 1000]


async def check_resumed_lifting(engine, tmp_path, monkeypatch):
    """It must hand over all its digits again, even to a checkpoint that has none of them."""
    monkeypatch.setattr("introdet._checkpoint.keeper._INTERVAL_SECONDS", 0.02)
    first, second = tmp_path / "first", tmp_path / "second"

    def chunks(path):
        parts = decode(path.read_bytes()).parts.values() if path.exists() else ()
        return sum(len(facts.lifting.chunks) for facts in parts if facts.lifting)

    call = partial(engine.det, matrix(), strategy="bonus")
    with trapped(tmp_path, await_resumption, "kept"):
        await cancel_when(lambda: chunks(first) == 1, call, checkpoint=first)
        await cancel_when(lambda: chunks(second) == 2, call, checkpoint=second)
    # Under another seed it is another series, which has only the file to go on from.
    assert await aside(call, checkpoint=second, seed=1) == answer()
