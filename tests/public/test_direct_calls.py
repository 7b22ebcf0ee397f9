"""Calls that end in the caller's process: what they load, where they run, and what they keep."""

import logging
import threading
from functools import partial

import numpy as np
import pytest
import trio

from introdet import DetTimeout, _executor, det_report_sync, det_sync, open_engine
from introdet._engine import make_engine
from introdet_engine.algorithms.exact import direct
from tests.support.calls import answer, aside, matrix, output_of, python, trapped, until
from tests.support.traps import stall

pytestmark = pytest.mark.aside


@pytest.fixture
def threads(monkeypatch):
    """Those on which the compiled route starts, other than at once."""
    seen, plain = [], direct._unless_long

    def noted(*arguments):
        seen.append(threading.current_thread())
        return plain(*arguments)

    monkeypatch.setattr(direct, "_unless_long", noted)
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
    assert engine._executor._thread is None


async def test_only_brief_work_stays_aside_while_the_actors_have_a_job(threads, tmp_path):
    async with open_engine(workers=1) as engine, trio.open_nursery() as nursery:
        seen = []
        with trapped(tmp_path, stall, "determinant_modulo"):
            call = partial(engine.det, matrix(), strategy="cra", on_progress=seen.append)
            nursery.start_soon(call)
            await until(lambda: seen and seen[-1].phase == "remaindering")
            assert await aside(engine.det, matrix(130)) == answer(130) and len(threads) == 1
            assert await aside(engine.det, matrix(300)) == answer(300) and len(threads) == 1
            nursery.cancel_scope.cancel()


async def test_a_deadline_stops_a_side_thread():
    engine, seen = make_engine(1), []
    await engine.det([[1.0]])  # loads what takes matrices in
    with pytest.raises(DetTimeout, match="direct"):
        await engine.det(matrix(1000), timeout=0.03, on_progress=seen.append)
    await until(lambda: not engine._executor._side_threads._forecasts)
    assert seen and seen[-1].phase == "direct"


def test_the_actors_take_what_a_side_thread_should_not(threads, monkeypatch):
    class Submitted(Exception):
        pass

    def submit(*_):
        raise Submitted

    def reaches_the_actors(rows, engine):
        try:
            engine._det_report_sync(rows, {})
        except Submitted:
            return True
        return False

    monkeypatch.setattr(_executor.Executor, "submit", submit)
    assert reaches_the_actors(matrix(400), make_engine(2, 2**22)) and not threads
    assert reaches_the_actors(matrix(1000) << 59, make_engine()) and not threads
    monkeypatch.setattr(_executor, "_BEFORE_START_SECONDS", 1e-3)
    engine = make_engine()
    assert [reaches_the_actors(matrix(400), engine) for _ in range(2)] == [False, True]
    monkeypatch.setattr(_executor, "_START_SECONDS", 0.05)
    monkeypatch.setattr(_executor, "_SHORTER_THAN_A_JOB_SECONDS", 1)
    many_factors = matrix(400) * np.int64(1024)
    assert reaches_the_actors(many_factors, make_engine()) and len(threads) == 2
