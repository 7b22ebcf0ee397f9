"""Every way to stop a call stops its work, and leaves the engine usable."""

import asyncio
import os
import pickle
import signal
import sys
import threading
from functools import partial
from random import Random

import pytest
import trio
import uvloop

from introdet import DetTimeout, IntrodetError, LimitExceeded, det, det_sync, open_engine
from introdet._call.hosts import TrioWaiter
from introdet_engine.workers.local.lease import Lease
from tests.support.calls import (
    ONE_CORE,
    answer,
    block_until,
    cancel_when,
    is_gone,
    matrix,
    output_of,
    python,
    trapped,
    until,
)
from tests.support.matrices import uniform
from tests.support.traps import hold_the_gil, stall, until_released

pytestmark = pytest.mark.usefixtures("by_the_actors")

POINTS = [
    ("auto", "structure"),
    ("cra", "determinant_modulo"),
    ("bonus", "factorisation"),
    ("bonus", "lifting"),
    ("bonus", "divisor check"),
    ("storjohann", "lifting"),
    ("storjohann", "certificate"),
]


@pytest.mark.parametrize(("strategy", "point"), POINTS)
async def test_a_cancel_scope_stops_the_work_in_every_phase(strategy, point, tmp_path):
    with trapped(tmp_path, stall, point) as trap:
        await cancel_when(trap.held, det, matrix(), strategy=strategy)
    await until(lambda: all(map(is_gone, trap.held())))
    assert await det(matrix(), strategy=strategy) == answer()


@pytest.mark.parametrize("point", ["lattice", "bonus"])
async def test_a_cancel_scope_stops_the_phases_that_only_many_bits_make_long(point, tmp_path):
    with trapped(tmp_path, stall, point) as trap:
        await cancel_when(trap.held, det, uniform(20, 20, 2**400, Random(1)), strategy="bonus")
    await until(lambda: all(map(is_gone, trap.held())))
    assert await det(matrix()) == answer()


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_asyncio_cancellation(run, tmp_path):
    async def main():
        with trapped(tmp_path, stall, "lifting") as trap:
            call = asyncio.create_task(det(matrix(), strategy="bonus", checkpoint=tmp_path / "c"))
            await until(trap.held, asyncio.sleep)
            call.cancel()
            await asyncio.sleep(0)
            call.cancel()  # a second one arrives while the checkpoint is being saved
            with pytest.raises(asyncio.CancelledError):
                await call
        saved = (tmp_path / "c").rename(tmp_path / "no job waits under this name")
        with trapped(tmp_path, stall, "survey"), pytest.raises(TimeoutError):
            await asyncio.wait_for(det(matrix()), 0.02)
        return await det(matrix(), checkpoint=saved)

    assert run(main()) == answer()


@pytest.mark.parametrize("timeout", [0, 0.1])
def test_a_timeout_says_how_far_the_call_came(timeout, tmp_path):
    with trapped(tmp_path, stall, "survey") as trap, pytest.raises(DetTimeout) as caught:
        det_sync(matrix(), timeout=timeout)
    error = caught.value
    assert isinstance(error, TimeoutError) and isinstance(error, IntrodetError)
    assert error.progress.elapsed >= timeout - 0.001
    assert error.progress.phase in str(error) and "pass checkpoint=" in str(error)
    assert pickle.loads(pickle.dumps(error)).progress == error.progress
    block_until(lambda: all(map(is_gone, trap.held())))
    assert det_sync(matrix(), timeout=600) == answer()


async def test_a_timeout_does_not_wait_for_a_slow_input():
    released = threading.Event()

    class Slow:
        def __array__(self, dtype=None, copy=None):
            released.wait()
            return matrix()

    try:
        with pytest.raises(DetTimeout, match="input phase"):
            await det(Slow(), timeout=0.02)
    finally:
        released.set()
    assert await det(Slow()) == answer()


async def test_a_worker_that_ignores_a_cancellation_is_replaced(tmp_path):
    with trapped(tmp_path, hold_the_gil, "survey") as trap:
        await cancel_when(trap.held, det, matrix())
    await until(lambda: all(map(is_gone, trap.victims())))
    assert await det(matrix()) == answer()


async def test_a_cancelled_scope_stops_even_a_tiny_call():
    with trio.CancelScope() as scope:
        scope.cancel()
        await det([[1]])
    assert scope.cancelled_caught


def test_ctrl_c_under_every_host(tmp_path):
    code = """
import asyncio, signal, sys, trio
from introdet import det, det_sync
from tests.support.calls import block_until, is_gone, matrix, trapped
from tests.support.traps import stall
signal.signal(signal.SIGINT, signal.default_int_handler)
for run in (det_sync, lambda A, **o: trio.run(lambda: det(A, **o)),
            lambda A, **o: asyncio.run(det(A, **o))):
    with trapped(sys.argv[1], stall, "survey") as trap:
        said = []
        try:
            run(matrix(), on_progress=lambda _: trap.held() and not said and said.append(
                print("busy", flush=True)
            ))
        except KeyboardInterrupt:
            block_until(lambda: all(map(is_gone, trap.held())))
print(det_sync(matrix()))
"""
    with python("-c", ONE_CORE + code, tmp_path, start_new_session=True) as process:
        for _ in range(3):
            assert process.stdout.readline() == "busy\n"
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert output_of(process) == [str(answer())]


def test_ctrl_c_just_as_a_trio_caller_falls_asleep():
    def interrupt(frame, event, _):
        if event == "call" and frame.f_code.co_name == "wait_task_rescheduled":
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    async def caller():
        waiter = TrioWaiter()
        sys.setprofile(interrupt)
        try:
            await waiter.wait()
        finally:
            waiter.wake()
            await trio.sleep(0.01)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            trio.run(caller)
    finally:
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize("batch", [False, True])
async def test_an_error_that_meets_a_cancellation_harms_no_other_call(batch, tmp_path, monkeypatch):
    waiting, values = [], []

    async def fail_once_cancelled(*_):
        waiting.append(True)
        try:
            await trio.sleep_forever()
        finally:
            raise LimitExceeded("rigged")

    async def bystander():
        values.append(await engine.det(matrix()))

    async with open_engine(workers=2) as engine, trio.open_nursery() as nursery:
        with trapped(tmp_path, partial(until_released, tmp_path), "survey", times=1) as trap:
            nursery.start_soon(bystander)
            await until(trap.held)
            with monkeypatch.context() as patch:
                patch.setattr(Lease, "run", fail_once_cancelled)
                patch.setattr("introdet._call.live_job._PATIENCE_SECONDS", 0)
                call = partial(engine.det, matrix(201), checkpoint=tmp_path / "c")
                if batch:
                    call = partial(engine.det_many, [matrix(60)])
                await cancel_when(lambda: waiting, call)
            (tmp_path / "released").touch()
    assert values == [answer()]
