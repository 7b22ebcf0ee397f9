"""The same calls under every kind of host, which then exits in silence."""

import asyncio
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import trio
import uvloop

from benchmarks.service import workers
from introdet import WorkerFailure, det, det_report, det_sync, open_engine
from tests.support.calls import ONE_CORE, answer, aside, matrix, output_of, python, trapped, until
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
def test_every_call_works_on_a_loop(host):
    async def main():
        report = await det_report(matrix(), proof=True)
        return await det([[1, 2], [3, 4]]), await det(matrix()), report.value, det_sync(matrix())

    assert HOSTS[host](main) == (-2, answer(), answer(), answer())


def test_loops_one_after_another_share_the_warm_workers():
    det_sync(matrix())
    warm = set(workers())
    for run in [*HOSTS.values()] * 2:
        assert run(lambda: det(matrix())) == answer()
    assert warm and warm <= set(workers())


def test_threads_with_and_without_loops():
    def call(n):
        run = [*HOSTS.values(), None][n % 4]
        return run(lambda: det(matrix(n))) if run else det_sync(matrix(n))

    sizes = range(200, 204)
    with ThreadPoolExecutor(len(sizes)) as threads:
        assert list(threads.map(call, sizes)) == [answer(n) for n in sizes]


@pytest.mark.parametrize("host", ["trio", "uvloop"])
def test_an_engine_takes_its_workers_with_it(host):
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
        assert await aside(det, matrix()) == answer()


def test_the_host_keeps_its_settings():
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
