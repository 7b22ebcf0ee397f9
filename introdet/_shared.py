"""The engine of the bare functions. Even its code is loaded only when a call needs it."""

import atexit
import os
from typing import TYPE_CHECKING, TypeVarTuple

from introdet._call.hosts import current_waiter
from introdet._call.loading import is_loaded, load
from introdet._call.side_threads import SideTask, SideThreads
from introdet._call.snapshots import snapshot

if TYPE_CHECKING:
    from introdet._engine import Engine

_MODULE = "introdet._engine"
_Inputs = TypeVarTuple("_Inputs")

# The engine is the first of the last list, where threads that race may leave more. The lists before
# it came through forks; their threads are gone, and collecting their remains would only make noise.
_engines: list[list["Engine"]] = [[]]


def shared_engine() -> "Engine":
    if not (current := _engines[-1]):
        load(_MODULE)
        from introdet._engine import make_engine

        current.append(make_engine())
    return current[0]


async def on_loop(*inputs: *_Inputs) -> tuple["Engine", *_Inputs]:
    """The engine, and the inputs as they were before any wait for it to load."""
    if not is_loaded(_MODULE):
        inputs = tuple(map(snapshot, inputs))  # type: ignore[assignment]
        waiter = current_waiter()
        loading = SideTask(lambda _: load(_MODULE), waiter.wake)
        SideThreads(1).submit(loading)
        while not loading.ended:
            await waiter.wait()
        loading.result()
    return shared_engine(), *inputs


@atexit.register
def close() -> None:
    for engine in _engines[-1]:
        engine._executor.close_and_wait(exiting=True)
    _engines.append([])  # the host's own exit handlers may still have calls to make


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _engines.append([]))
