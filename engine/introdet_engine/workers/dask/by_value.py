"""The functions that Dask is asked to run. Each is a closure, so that it travels by value.

The scheduler therefore needs no introdet, and a worker that lacks it, or has other code, can say
so before it unpickles anything.
"""

from collections.abc import Callable
from typing import Any

from introdet_engine.workers.dask.fingerprint import fingerprint


def launcher() -> Callable[..., object]:
    """Make a function that calls one of `remote`. Its other arguments are buffers and futures."""
    wanted = fingerprint()

    def launch(entry: str, *arguments: object) -> object:
        from importlib import import_module

        from distributed import get_worker

        try:
            remote = import_module("introdet_engine.workers.dask.remote")
        except ImportError as error:
            fault = f"cannot import introdet ({error})"
        else:
            if wanted == (found := getattr(remote, "FINGERPRINT", None)):
                return getattr(remote, entry)(*arguments)
            fault = f"has introdet {remote.VERSION} with other code ({found or 'no fingerprint'})"
        raise ImportError(
            f"the Dask worker at {get_worker().address} {fault}; install the client's "
            f"introdet ({wanted}) on every worker, and restart them"
        )

    return launch


def cores_probe() -> Callable[[], tuple[str, tuple[int, ...]]]:
    """Make a function that names a worker's machine, and the cores that it may use there."""

    def cores() -> tuple[str, tuple[int, ...]]:
        import os
        import socket

        if hasattr(os, "sched_getaffinity"):
            return socket.gethostname(), tuple(sorted(os.sched_getaffinity(0)))
        return socket.gethostname(), tuple(range(os.cpu_count() or 1))

    return cores


def starts_probe() -> Callable[..., dict[str, bool]]:
    """Make a function that says which of introdet's tasks on a worker have started."""

    def starts(dask_worker: Any) -> dict[str, bool]:
        started, queued = ("executing", "long-running", "memory"), ("waiting", "ready")
        return {
            key: task.state in started
            for key, task in dask_worker.state.tasks.items()
            if str(key).startswith("introdet-") and task.state in started + queued
        }

    return starts
