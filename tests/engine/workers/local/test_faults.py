"""Workers and parents that die, at the worst moments."""

import errno
import sys

import psutil
import pytest
import trio

from benchmarks.service import workers
from introdet import LimitExceeded, WorkerFailure, det, det_report, det_sync, open_engine
from introdet_engine.workers import system
from introdet_engine.workers.interface import MOST_STRIKES
from tests.support.calls import (
    answer,
    block_until,
    is_gone,
    matrix,
    python,
    trapped,
    until,
    untrapped,
)
from tests.support.traps import break_down, die, exhaust_memory, suspend


@pytest.mark.parametrize(
    ("action", "strategy", "point"),
    [
        (die, "cra", "determinant_modulo"),
        (die, "bonus", "kept"),
        (die, "storjohann", "certificate"),
        (suspend, "bonus", "lifting"),
    ],
)
async def test_a_lost_task_is_done_again(action, strategy, point, tmp_path):
    with trapped(tmp_path, action, point, times=1) as trap:
        value = await det(matrix(), strategy=strategy, checkpoint=tmp_path / "c")
    assert value == answer()
    assert trap.victims()
    await until(lambda: all(map(is_gone, trap.victims())))


@pytest.mark.parametrize("harm", [psutil.Process.kill, psutil.Process.suspend])
async def test_a_worker_lost_while_it_starts_and_while_it_idles(harm):
    others = set(workers())
    async with open_engine(workers=1) as engine:
        for _ in ("starting", "idle"):
            await until(lambda: set(workers()) - others)
            (victim,) = set(workers()) - others
            harm(victim)
            assert await engine.det(matrix()) == answer()
            assert not victim.is_running()


async def test_a_poison_task_fails_its_own_call_alone(tmp_path):
    failed, values = trio.Event(), []

    async def bystander():
        while not failed.is_set():
            values.append(await untrapped(det, matrix(201)))
            await trio.sleep(0.02)

    with trapped(tmp_path, die, "survey") as trap:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(bystander)
            with pytest.raises(WorkerFailure, match="workers died under one task"):
                await det(matrix())
            failed.set()
    assert MOST_STRIKES <= len(trap.victims()) <= MOST_STRIKES + 1
    assert set(values) == {answer(201)}
    assert await det(matrix()) == answer()


@pytest.mark.parametrize(
    ("action", "error"), [(break_down, WorkerFailure), (exhaust_memory, LimitExceeded)]
)
async def test_an_error_in_a_task_arrives_bare_and_spares_the_worker(action, error, tmp_path):
    with trapped(tmp_path, action, "lifting") as trap, pytest.raises(error, match="rigged"):
        await det_report(matrix(), strategy="bonus")
    assert not any(map(is_gone, trap.victims()))


@pytest.mark.parametrize("executable", ["/bin/false", "/no/such/python"])
async def test_workers_that_cannot_start(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    async with open_engine(workers=2) as engine:
        with pytest.raises(WorkerFailure, match="cannot start a worker"):
            await engine.det(matrix())


def test_no_room_to_share_the_matrix(monkeypatch):
    def refuse():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(system, "anonymous_file", refuse)
    with pytest.raises(WorkerFailure, match="No space left"):
        det_sync(matrix(300))
    assert det_sync(matrix()) == answer()


def test_a_killed_parent_leaves_only_its_checkpoint(tmp_path):
    code = """
import sys
from introdet import det_sync
from tests.support.calls import matrix, trapped
from tests.support.traps import hold_the_gil
with trapped(sys.argv[1], hold_the_gil, "kept"):
    det_sync(matrix(300), strategy="bonus", checkpoint="checkpoint")
"""
    home = tmp_path / "home"
    home.mkdir()
    checkpoint = home / "checkpoint"
    with python("-c", code, tmp_path, cwd=home, environment={"TMPDIR": str(home)}) as process:
        block_until(lambda: process.poll() is not None or list(tmp_path.glob("*/*.held")))
        block_until(lambda: b'"chunks"' in checkpoint.read_bytes())  # saved at an interval
        children = psutil.Process(process.pid).children(recursive=True)
        mapped = {area.path for child in children for area in child.memory_maps()}
        process.kill()
        block_until(lambda: all(is_gone(child.pid) for child in children))
    assert children and not any(path.startswith("/dev/shm") for path in mapped)
    assert list(home.iterdir()) == [checkpoint]
    assert det_sync(matrix(300), checkpoint=checkpoint) == answer(300)
