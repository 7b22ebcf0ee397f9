"""For tests of whole calls: matrices with known answers, traps, and ways to wait."""

import contextvars
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
import trio

from introdet._call import place
from introdet_engine.workers.local.lease import Lease
from tests.support.matrices import flint_det
from tests.support.traps import Trap

ROOT = Path(__file__).parents[2]
PATIENCE = 120  # seconds; only a failing test waits so long
# Opens a script that should use a worker, and has no need of more than one.
ONE_CORE = """\
from introdet_engine.workers import limits
limits.usable_cores = lambda: 1
from introdet import _engine  # or a first call would take the shortcut
from introdet._call import place
place.place = lambda *_: place.Place.ACTORS
place.here_seconds = lambda _: place.INSTANT_SECONDS
"""

_trapping = contextvars.ContextVar("trapping", default=None)


def matrix(n=200):
    """Too long to be computed at once, and its zeros send even the survey to one."""
    rng = np.random.default_rng(n)
    return rng.integers(-8, 9, (n, n)) * (rng.random((n, n)) < 0.7)


@cache
def answer(n=200):
    return flint_det(matrix(n).tolist())


@contextmanager
def actors_only():
    """Sends to the actors all work but that of the shortcut for tiny determinants."""
    with patch.multiple(
        place,
        place=lambda work, *_: place.Place.ACTORS if work.seconds else place.Place.HERE,
        here_seconds=lambda _: place.INSTANT_SECONDS,
    ):
        yield


@contextmanager
def trapped(folder, action, point, times=math.inf, spare=0, routing=actors_only):
    """Sends the calls that start in this block into a trap, but for `spare` tasks of that name."""
    trap, plain = Trap(Path(tempfile.mkdtemp(dir=folder)), action, point, times), Lease.run

    async def run(lease, task, listener):
        nonlocal spare
        if _trapping.get() is trap:
            spare -= task.function.__name__ == point
            if spare < 0 or task.function.__name__ != point:
                task = replace(task, function=partial(trap.run, task.function))
        return await plain(lease, task, listener)

    token = _trapping.set(trap)
    try:
        with patch.object(Lease, "run", run), routing():
            yield trap
    finally:
        _trapping.reset(token)


@contextmanager
def tasks_of(function):
    """Collects the tasks of this name that the local workers are given during the block."""
    tasks, plain = [], Lease.run

    async def run(lease, task, listener):
        plainly = task.function.args[0] if isinstance(task.function, partial) else task.function
        tasks.extend([task] * (plainly.__name__ == function))
        return await plain(lease, task, listener)

    with patch.object(Lease, "run", run):
        yield tasks


async def untrapped(function, *arguments, **options):
    """Make a call that no trap is set for."""
    token = _trapping.set(None)
    try:
        return await function(*arguments, **options)
    finally:
        _trapping.reset(token)


async def until(condition, sleep=trio.sleep):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "what was awaited never happened"
        await sleep(0.005)


def block_until(condition):
    trio.run(until, condition)


async def cancel_when(condition, function, *arguments, **options):
    async def call():
        await function(*arguments, **options)
        raise AssertionError("the call ended before it could be cancelled")

    async with trio.open_nursery() as nursery:
        nursery.start_soon(call)
        await until(condition)
        nursery.cancel_scope.cancel()


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def python(*arguments, environment=(), **options):
    """A Python process that can import this module, and ends with the block."""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(ROOT)} | dict(environment),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def output_of(process):
    """It must end well and in silence. Workers hold its standard error, so they have ended too."""
    output, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, errors) == (0, ""), errors
    return output.split()
