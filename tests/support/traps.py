"""Makes a real task misbehave at a chosen point, so that no test has to race a computation.

Workers import this module, so it needs nothing that they do not load anyway.
"""

import ctypes
import os
import signal
import time
from pathlib import Path

import threadpoolctl


def stall(monitor):
    """Never finish, but heed a cancellation."""
    while True:
        time.sleep(0.005)
        monitor.step()


def until_released(folder, monitor):
    """Wait for the file "released", and heed a pause or a cancellation meanwhile."""
    while not (folder / "released").exists():
        time.sleep(0.005)
        monitor.step()


def deaf_until_released(folder, monitor):
    """Wait for the file "released", all in one step."""
    while not (folder / "released").exists():
        time.sleep(0.005)


def pass_by(monitor):
    """Only be counted."""


def hold_the_gil(monitor):
    while True:
        ctypes.PyDLL(None).sleep(600)


def die(monitor):
    os.kill(os.getpid(), signal.SIGKILL)


def leave_as_openblas_does(monitor):
    os._exit(1)


def suspend(monitor):
    os.kill(os.getpid(), signal.SIGSTOP)


def break_down(monitor):
    raise ZeroDivisionError("rigged")


def exhaust_memory(monitor):
    raise MemoryError("rigged")


def blas_threads(wanted, monitor):
    """The most threads that a BLAS has, once the task has been given so many cores."""
    while monitor.threads != wanted:
        time.sleep(0.002)
        monitor.step()
    return max(library["num_threads"] for library in threadpoolctl.threadpool_info())


class Trap:
    """Springs at a point: the name of a task's function, a phase, or "kept" for a partial result.

    It leaves a file named after the worker while it is sprung, and a line in a log for good. A
    task that goes on from it leaves the file "passed".
    """

    def __init__(self, folder: Path, action, point: str, times: float):
        self.folder, self.action, self.point, self.times = folder, action, point, times

    def victims(self):
        log = self.folder / "log"
        return [int(pid) for pid in log.read_text().split()] if log.exists() else []

    def held(self):
        return [int(path.name.split(".")[0]) for path in self.folder.glob("*.held")]

    def reach(self, point, monitor):
        if point != self.point or len(self.victims()) >= self.times:
            return
        mark = self.folder / f"{os.getpid()}.{id(monitor)}.held"
        mark.touch()
        with open(self.folder / "log", "a") as log:
            log.write(f"{os.getpid()}\n")
        try:
            self.action(monitor)
            (self.folder / "passed").touch()
        finally:
            mark.unlink()

    def run(self, function, *arguments):
        *arguments, monitor = arguments
        step, keep = monitor.step, monitor.keep

        def trapped_step(fraction=None, phase=None):
            step(fraction, phase)
            self.reach(phase, monitor)

        def trapped_keep(partial):
            keep(partial)
            self.reach("kept", monitor)

        monitor.step, monitor.keep = trapped_step, trapped_keep
        self.reach(function.__name__, monitor)
        return function(*arguments, monitor)
