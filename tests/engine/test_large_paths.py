"""Small matrices through the paths of large ones, in the workers too."""

import pytest
import trio

from introdet_engine.scaling import shrunk
from introdet_engine.workers.interface import Listener, Task
from introdet_engine.workers.local.pool import LocalPool
from tests.support.matrices import KINDS, flint_det, seeded


@pytest.fixture(scope="module", autouse=True)
def shrink():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INTRODET_SHRINK", "40")
        yield


def thresholds(monitor):
    return shrunk(1800), shrunk(640_000, 3), shrunk(7)


async def test_the_workers_shrink_their_thresholds():
    async with trio.open_nursery() as nursery:
        async with LocalPool(nursery, 1, 2**30).lease(0, 0) as workers:
            found, _ = await workers.run(Task(thresholds, (), 0), Listener(int, print))
        nursery.cancel_scope.cancel()
    assert found == (45, 10, 1)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"few_wide", "scaled"}))
@pytest.mark.parametrize(("strategy", "n"), [("bonus", 53), ("storjohann", 31)])
def test_values(kind, strategy, n, report_of):
    rows = seeded(kind, n, 0)
    report = report_of(rows, strategy=strategy, proof=True)
    assert (report.value, report.proved) == (flint_det(rows), True)


def test_the_headline_route(report_of):
    rows = seeded("small", 300, 0)
    report = report_of(rows)
    assert (report.value, report.finished_by) == (flint_det(rows), "bound") and report.solves
