"""The same calls under every kind of host, which then exits in silence."""

import asyncio
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import flint
import pytest
import trio
import uvloop

from benchmarks.service import workers
from introdet import WorkerFailure, det, det_report, det_sync, open_engine
from introdet._engine import make_engine
from introdet_engine.workers import limits
from tests.support.calls import (
    ONE_CORE,
    actors_only,
    answer,
    matrix,
    output_of,
    python,
    trapped,
    until,
    untrapped,
)
from tests.support.traps import stall

HOSTS = {
    "trio": trio.run,
    "asyncio": lambda main: asyncio.run(main()),
    "uvloop": lambda main: uvloop.run(main()),
}
PRELUDE = """\
import os, sys, numpy, introdet
rng = numpy.random.default_rng(200)
A = rng.integers(-8, 9, (200, 200)) * (rng.random((200, 200)) < 0.7)
"""


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("routing", [nullcontext, actors_only])
def test_every_call_works_on_a_loop(host, routing):
    async def main():
        report = await det_report(matrix(), proof=True)
        return await det([[1, 2], [3, 4]]), await det(matrix()), report.value, det_sync(matrix())

    with routing():
        assert HOSTS[host](main) == (-2, answer(), answer(), answer())


def test_loops_one_after_another_share_the_warm_workers(by_the_actors):
    det_sync(matrix())
    warm = set(workers())
    for run in [*HOSTS.values()] * 2:
        assert run(lambda: det(matrix())) == answer()
    assert warm and warm <= set(workers())


def test_threads_with_and_without_loops(by_the_actors):
    def call(n):
        run = [*HOSTS.values(), None][n % 4]
        return run(lambda: det(matrix(n))) if run else det_sync(matrix(n))

    sizes = range(200, 204)
    with ThreadPoolExecutor(len(sizes)) as threads:
        assert list(threads.map(call, sizes)) == [answer(n) for n in sizes]


@pytest.mark.parametrize("host", ["trio", "uvloop"])
def test_an_engine_takes_its_workers_with_it(host, by_the_actors):
    async def main():
        before = set(workers())
        async with open_engine(workers=1) as engine:
            assert await engine.det(matrix()) == answer()
            (own,) = set(workers()) - before
        assert not own.is_running()
        with pytest.raises(RuntimeError, match="closed"):
            await engine.det([[1]])

    HOSTS[host](main)


async def test_closing_an_engine_ends_its_calls(tmp_path):
    async def call(engine):
        with pytest.raises(WorkerFailure, match="closed during the call"):
            await engine.det(matrix())

    with trapped(tmp_path, stall, "survey") as trap:
        async with trio.open_nursery() as nursery, open_engine(workers=1) as engine:
            nursery.start_soon(call, engine)
            await until(trap.held)
        assert await untrapped(det, matrix()) == answer()


def test_the_host_keeps_its_settings(by_the_actors):
    def settings():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGCHLD)]
        return dict(os.environ), handlers, [t for t in threading.enumerate() if not t.daemon]

    async def main():
        async with open_engine(workers=1):
            await det(matrix())

    before = settings()
    trio.run(main)
    assert settings() == before


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "engine.py"
    script.write_text(PRELUDE + "print('once')\nprint(introdet.det_sync(A))")
    with python("-X", "dev", script, cwd=tmp_path) as process:
        assert output_of(process) == ["once", str(answer())]


def test_python_c_exits_while_a_daemon_thread_is_in_a_call(tmp_path):
    code = """
import threading
from tests.support.calls import block_until, trapped
from tests.support.traps import hold_the_gil
print(introdet.det_sync(A))
traps = []
def call():
    with trapped(sys.argv[1], hold_the_gil, "survey") as trap:
        traps.append(trap)
        introdet.det_sync(A)
threading.Thread(target=call, daemon=True).start()
block_until(lambda: traps and traps[0].held())
"""
    with python("-c", ONE_CORE + PRELUDE + code, tmp_path) as process:
        assert output_of(process) == [str(answer())]


def test_a_daemonic_process():
    code = """
import multiprocessing
child = multiprocessing.get_context("fork").Process(
    target=lambda: print(introdet.det_sync(A), flush=True), daemon=True
)
child.start()
child.join()
sys.exit(child.exitcode)
"""
    with python("-W", "ignore::DeprecationWarning", "-c", ONE_CORE + PRELUDE + code) as process:
        assert output_of(process) == [str(answer())]


def test_a_fork_after_first_use():
    code = """
print(introdet.det_sync(A), flush=True)
if child := os.fork():
    print(os.waitpid(child, 0)[1])
print(introdet.det_sync(A), flush=True)
"""
    with python("-W", "ignore::DeprecationWarning", "-c", ONE_CORE + PRELUDE + code) as process:
        assert output_of(process) == [str(value) for value in (answer(), answer(), 0, answer())]


def test_either_loop_inside_a_task_of_the_other():
    """As under trio-asyncio, or `trio.run` in a notebook cell."""

    async def asyncio_inside():
        return asyncio.run(det(matrix())), asyncio.run(det([[7]]))

    async def trio_inside():
        return trio.run(det, matrix()), trio.run(det, [[7]])

    assert trio.run(asyncio_inside) == asyncio.run(trio_inside()) == (answer(), 7)


def test_a_thread_that_has_called_frees_flints_cache_as_it_ends(monkeypatch):
    cleaned, called = [], []

    def call():
        called.append(threading.get_ident())
        assert det_sync(flint.fmpz_mat([[2**80, 1], [1, 1]])) == 2**80 - 1

    context = SimpleNamespace(cleanup=lambda: cleaned.append(threading.get_ident()))
    monkeypatch.setattr(flint, "ctx", context)
    thread = threading.Thread(target=call)
    thread.start()
    thread.join()
    assert called[0] in cleaned


def test_a_host_that_starts_no_threads(monkeypatch):
    """As Python 3.12 in an exit handler."""

    def refuse(_):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    engine = make_engine()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert engine._ask_blocking("DETERMINANT", {"timeout": 100}, matrix(300)).value == answer(300)
    with pytest.raises(WorkerFailure, match="at interpreter shutdown"):
        engine._ask_blocking("DETERMINANT", {"strategy": "cra"}, [[1]])


def test_gevent_gets_what_needs_no_workers_and_the_cause_for_the_rest():
    code = """
print(introdet.det_sync(A))
try:
    introdet.det_sync(A, strategy="cra")
except introdet.WorkerFailure as error:
    print("gevent" in str(error))
"""
    patch = "from gevent import monkey\nmonkey.patch_all()\n"
    with python("-c", patch + PRELUDE + code) as process:
        assert output_of(process) == [str(answer()), "True"]


async def test_a_frozen_application_is_not_started_again(monkeypatch, by_the_actors):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    async with open_engine(workers=1) as engine:
        with pytest.raises(WorkerFailure, match="frozen"):
            await engine.det(matrix())


def test_workers_that_die_under_a_limit_on_address_space(tmp_path):
    code = """
import resource
from tests.support.calls import trapped
from tests.support.traps import leave_as_openblas_does
resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
limits.usable_memory = lambda: 2**34
with trapped(sys.argv[1], leave_as_openblas_does, "survey"):
    try:
        introdet.det_sync(A)
    except introdet.LimitExceeded as error:
        print("RLIMIT_AS" in str(error))
"""
    with python("-c", ONE_CORE + PRELUDE + code, tmp_path) as process:
        assert output_of(process) == ["True"]


@pytest.mark.parametrize(("mebibytes", "expected"), [(64, 1), (512, 2), (2048, 10), (2**16, 16)])
def test_the_default_workers_fit_the_containers_memory(mebibytes, expected, monkeypatch):
    monkeypatch.setattr(limits, "usable_cores", lambda: 16)
    monkeypatch.setattr(limits, "usable_memory", lambda: mebibytes * 2**20)
    assert limits.default_workers() == expected
