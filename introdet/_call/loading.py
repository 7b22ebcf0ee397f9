"""Loads the library's layers when a call first needs them, and keeps that safe across a fork.

A fork in the middle of another thread's import leaves the child a module that never finishes
loading, and whoever imports it there waits for ever. No lock can prevent that: the import may
itself wait for one that the forking thread holds. So a fork only waits for a while, and a child
that still inherits such a module refuses calls, with the cause.
"""

# The unused imports have fork handlers that take a lock before a fork, and release it after. They
# must be older than ours, so that ours runs first, and so that none arrives while a fork waits.
import concurrent.futures.thread  # noqa: F401  SciPy would load it
import importlib
import logging  # noqa: F401
import os
import sys
import threading
import time

from introdet_engine.errors import WorkerFailure
from introdet_engine.workers import spawning  # noqa: F401

_NEEDED = ("introdet", "numpy", "scipy", "flint", "trio", "structlog", "fractions", "decimal")
_PATIENCE_SECONDS, _LOOK_SECONDS = 2.0, 0.002

_torn: list[str] = []  # the modules that a fork has left half loaded


def load(module: str) -> None:
    """Import a layer, unless a fork has made that unsafe."""
    check_not_torn()
    importlib.import_module(module)


def is_loaded(module: str) -> bool:
    """Whether the module has finished loading. Another thread may be part way through it."""
    spec = getattr(sys.modules.get(module), "__spec__", None)
    return spec is not None and not getattr(spec, "_initializing", False)


def check_not_torn() -> None:
    """Raise WorkerFailure if an import might hang in this process."""
    if _torn:
        raise WorkerFailure(
            f"this process was forked while another thread was importing {_torn[0]}, which can "
            "never finish here; fork before the first call, or after it, or start processes by "
            '"spawn" or "forkserver"'
        )


def _loading_elsewhere() -> list[str]:
    """The modules that calls may need, and that another thread is importing."""
    locks = getattr(getattr(importlib, "_bootstrap", None), "_module_locks", {}).copy()
    owners = {name: getattr(lock(), "owner", None) for name, lock in locks.items()}
    ours = (None, threading.get_ident())
    return [
        name for name, owner in owners.items() if owner not in ours and name.startswith(_NEEDED)
    ]


def _let_imports_finish() -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not _torn and _loading_elsewhere() and time.monotonic() < deadline:
        time.sleep(_LOOK_SECONDS)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_let_imports_finish, after_in_child=lambda: _torn.extend(_loading_elsewhere())
    )
