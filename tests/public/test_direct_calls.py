"""Calls that end in the caller's process: what they load, where they run, and what they keep."""

import logging
import threading
import time
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
import trio

from introdet import DetTimeout, det_report_sync, det_sync, open_engine
from introdet._call import place
from introdet._engine import make_engine
from introdet_engine.kernels.small import direct as kernel
from tests.support.calls import (
    PATIENCE,
    answer,
    matrix,
    output_of,
    python,
    trapped,
    until,
    untrapped,
)
from tests.support.traps import stall


@pytest.fixture
def threads(monkeypatch):
    """Those on which the compiled route starts, other than at once."""
    seen, plain = [], kernel.determinants

    def noted(*arguments):
        seen.append(threading.current_thread())
        return plain(*arguments)

    monkeypatch.setattr(kernel, "determinants", noted)
    return seen


@pytest.mark.parametrize("n", [2, 30, 200])
def test_det_report_sync(n):
    report = det_report_sync(matrix(n), timeout=100)
    assert (report.value, report.proved, report.error_bound) == (answer(n), True, 0)
    assert report.finished_by == "direct" and len(report.timeline) == 1


def test_a_named_strategy_runs_through_the_actors_at_any_size():
    report = det_report_sync([[1, 2], [3, 4]], strategy="cra")
    assert report.value == -2 and report.primes > 0


@pytest.mark.parametrize("n", [2, 30, 200])
def test_logs_show_direct_calls(n, caplog):
    caplog.set_level(logging.DEBUG, "introdet")
    det_sync(matrix(n))
    (line,) = caplog.messages
    assert "event='direct'" in line and f" n={n} " in line


@pytest.mark.parametrize("call", ["introdet.det_sync(A)", "asyncio.run(introdet.det(A))"])
def test_a_first_call_loads_no_more_than_it_needs(call):
    code = f"""
import asyncio, sys, introdet
def loaded(*names):
    print([name for name in names if name in sys.modules] or "none")
A = [[1, 2], [3, 4]]
print({call})
loaded("numpy", "introdet._engine")
import numpy
A = numpy.random.default_rng(400).integers(-8, 9, (400, 400))
print({call} == introdet.det_many_sync([A])[0] != 0)
loaded("trio", "flint", "scipy", "structlog", "threadpoolctl")
"""
    with python("-c", code) as process:
        assert output_of(process) == ["-2", "none", "True", "none"]


def test_first_calls_on_a_loop_load_elsewhere_and_see_their_inputs_as_they_were():
    code = """
import asyncio, sys, threading, introdet
def audit(event, arguments):
    if event == "import" and threading.current_thread() is threading.main_thread():
        print(arguments[0])
async def main():
    rows = [[1.0, 2], [3, 4]]
    calls = [asyncio.ensure_future(introdet.det(rows)) for _ in range(20)]
    sys.addaudithook(audit)
    await asyncio.sleep(0)
    rows[0][0] = 9
    print(*set(await asyncio.gather(*calls)), await introdet.det_many([rows]))
asyncio.run(main())
"""
    with python("-c", code) as process:
        assert output_of(process) == ["-2", "[30]"]


async def test_a_loop_is_spared_all_but_the_briefest_work(threads):
    engine = make_engine(2)
    await engine.det([[1]])

    async def call():
        assert await engine.det(matrix(160)) == answer(160)

    async with trio.open_nursery() as nursery:
        for _ in range(6):
            nursery.start_soon(call)
    assert len(threads) == 6 and threading.current_thread() not in threads
    assert not engine._executor.has_started


async def test_only_brief_work_stays_aside_while_the_actors_have_a_job(threads, tmp_path):
    async with open_engine(workers=1) as engine, trio.open_nursery() as nursery:
        seen = []
        with trapped(tmp_path, stall, "determinant_modulo", routing=nullcontext):
            call = partial(engine.det, matrix(), strategy="cra", on_progress=seen.append)
            nursery.start_soon(call)
            await until(lambda: seen and seen[-1].phase == "remaindering")
            assert await untrapped(engine.det, matrix(130)) == answer(130) and len(threads) == 1
            assert await untrapped(engine.det, matrix(300)) == answer(300) and len(threads) == 1
            nursery.cancel_scope.cancel()


async def test_a_deadline_stops_a_side_thread(monkeypatch):
    """The kernel is made to last for as long as its steps let it."""
    engine, seen, stopped = make_engine(1), [], []

    def endless(stack, step, *_):
        try:
            for _ in range(PATIENCE * 100):
                step(0.25)
                time.sleep(0.01)
        except BaseException:
            stopped.append(True)
            raise

    await engine.det(matrix(150))  # loads what the call needs
    monkeypatch.setattr(kernel, "determinants", endless)
    with pytest.raises(DetTimeout, match="direct") as late:
        await engine.det(matrix(300), timeout=0.2, on_progress=seen.append)
    await until(lambda: stopped)
    assert seen[-1].phase == "direct" and late.value.progress.overall == 0.25


def test_the_actors_take_over_a_matrix_that_turns_out_to_be_long(threads, monkeypatch):
    many_factors = matrix(400) * np.int64(1024)
    monkeypatch.setattr(place, "place", lambda *_: place.Place.SIDE_THREAD)
    monkeypatch.setattr(place, "patience", lambda _: 1e-3)
    report = det_report_sync(many_factors)
    assert report.value == answer(400) << 4000 and len(threads) == 1
    assert "survey" in [getattr(entry, "task", None) for entry in report.timeline]


@pytest.mark.parametrize("options", [{"timeout": 5}, {"timeout": None, "proof": True}])
def test_options_that_change_nothing_keep_the_shortcut(options, monkeypatch):
    monkeypatch.setattr("introdet._blocking.shared_engine", None)
    assert det_sync([[1, 2], [3, 4]], **options) == -2


def test_a_quick_value_is_not_computed_again_for_its_checkpoint(threads, tmp_path):
    report = det_report_sync(matrix(120), checkpoint=tmp_path / "c", timeout=0)
    assert (report.value, report.timeline, len(threads)) == (answer(120), (), 1)
    assert (tmp_path / "c").exists()
