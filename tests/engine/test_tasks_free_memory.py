"""Every kind of task frees its workspace when it ends, without help from the cycle collector.

A worker's budget assumes so. The tasks of real calls are recorded, and then run again here.
"""

import gc
from collections import defaultdict
from contextlib import suppress

import numpy as np
import pytest
import trio

from benchmarks import families
from introdet import open_engine
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.workers.interface import Shared, Task
from introdet_engine.workers.local.lease import Lease
from tests.support.calls import actors_only
from tests.support.sparse_matrices import Abandoned, Impatient

TASKS_OF_A_KIND = 8


async def ask_many_questions():
    async with open_engine(workers=2) as engine:
        for case, options in [
            ("weighted:40", {"strategy": "cra"}),
            ("weighted:60", {}),
            ("grid:60", {}),
            ("cubic:1500", {}),
            ("tridiagonal:50000", {}),
            ("trefethen:1200", {}),
            ("smith:300", {"proof": True}),
            ("singular:400", {"proof": True}),
            ("bits100k:8", {}),
            ("dense:60", {"strategy": "bonus"}),
            ("dense:60", {"strategy": "storjohann"}),
        ]:
            await engine.det(families.make(case), seed=1, **options)
        await engine.invariant_factors(families.make("smith:100"))
        await engine.solve(families.make("weighted:40"), np.arange(40 * 40 - 1))


@pytest.fixture(scope="module")
def tasks_by_kind():
    """The first few tasks of each function, each with the values that it was given."""
    tasks, values = defaultdict(list), {}
    plain_init, plain_share = Task.__init__, Lease.share

    def init(task, *fields, **named):
        plain_init(task, *fields, **named)
        arguments = [values[a] if isinstance(a, Shared) else a for a in task.arguments]
        kind = task.function, *map(type, arguments)
        if len(tasks[kind]) < TASKS_OF_A_KIND:
            tasks[kind].append((task, arguments))

    async def share(lease, value):
        if isinstance(shared := await plain_share(lease, value), Shared):
            values[shared] = value
        return shared

    with pytest.MonkeyPatch.context() as patch, actors_only():
        patch.setattr(Task, "__init__", init)
        patch.setattr(Lease, "share", share)
        trio.run(ask_many_questions)
    return tasks


def left_in_cycles(task, arguments, monitor):
    """The types of the objects that only the collector could free once the task has ended."""
    gc.collect(0)
    gc.disable()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        with suppress(Abandoned):
            task.compute(arguments, monitor)
        gc.collect(0)  # with the collector off, all that the task made is in the first generation
        return {type(held) for held in gc.garbage + gc.get_referents(*gc.garbage)}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
        gc.enable()


@pytest.mark.parametrize("new_monitor", [Monitor, lambda: Impatient(5)], ids=["ends", "is stopped"])
def test_no_task_leaves_its_workspace_to_the_collector(tasks_by_kind, new_monitor):
    assert len({function for function, *_ in tasks_by_kind}) >= 8
    for tasks in tasks_by_kind.values():
        for task, arguments in tasks:
            for kind in left_in_cycles(task, arguments, new_monitor()):
                ours = kind.__module__.startswith(("introdet", "flint"))
                assert not ours and kind is not np.ndarray, (task.function, kind)
