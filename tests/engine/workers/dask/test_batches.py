"""`det_many` on a cluster."""

import random
from fractions import Fraction

import numpy as np
import pytest
import trio

from benchmarks.families import make, rows
from introdet import DetTimeout, WorkerFailure, open_engine
from introdet._call import executor, place
from introdet_engine.algorithms.exact.stack import determinants_of_stacks
from introdet_engine.workers.dask.lease import ClusterLease
from introdet_engine.workers.interface import Task
from introdet_engine.workers.trips import Trip
from tests.support.clusters import DEAF, connect, count_until, local_cluster, soon
from tests.support.matrices import flint_det, uniform

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture
def sent(monkeypatch):
    """The pieces that reach the cluster. Sending is taken to be free, so even these few do."""
    run, pieces = ClusterLease.run, []

    async def watched(lease, task, listener):
        if task.function is determinants_of_stacks:
            pieces.append(task.arguments[0])
        return await run(lease, task, listener)

    monkeypatch.setattr(ClusterLease, "run", watched)
    monkeypatch.setattr(executor, "CLUSTER_TRIP", Trip(1e-12, 1e-12, 1e-15))
    monkeypatch.setattr(place, "joins_a_piece", lambda *_: True)
    monkeypatch.setattr("introdet._call.batch.determinant", lambda _: None)
    monkeypatch.setattr(ClusterLease, "task_seconds", 1e-4)
    monkeypatch.setattr(place, "INSTANT_SECONDS", 0)
    return pieces


async def test_a_stack_is_narrowed_and_spread_over_both_workers(client, sent):
    def executed():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    stack, before = np.random.default_rng(1).integers(-100, 100, (40, 50, 50)), executed()
    stack[7, 0, 0], stack[8, 0, 0] = -(2**63), 2**31
    async with open_engine(cluster=client) as engine:
        assert await engine.det_many(stack) == [flint_det(each.tolist()) for each in stack]
    assert all(count > before[worker] for worker, count in executed().items())
    assert {part.itemsize for piece in sent for part in piece} == {1, 8}


async def test_a_mixed_iterator_keeps_its_order(client, sent):
    rng = random.Random(1)
    wide = [uniform(13, 13, 2**300, rng) for _ in range(4)]
    whole = [*wide, uniform(40, 40, 9, rng), [[3]], rows(make("grid:12")), *wide]
    sevenths = [[Fraction(entry, 7) for entry in row] for row in wide[0]]
    async with open_engine(cluster=client) as engine:
        values = await engine.det_many(iter([*whole, sevenths]))
        assert values == [*map(flint_det, whole), Fraction(flint_det(wide[0]), 7**13)]
        assert await engine.det_many(wide, strategy="cra") == values[:4]
    assert sum(not isinstance(part, np.ndarray) for piece in sent for part in piece) == 9


@pytest.mark.parametrize("by_the_actors", [None])  # the routing that ships, in place of the fixture
async def test_what_costs_less_than_its_journey_stays(client, monkeypatch):
    monkeypatch.setattr(ClusterLease, "run", None)
    stack = np.random.default_rng(1).integers(-9, 9, (100_000, 2, 2))
    async with open_engine(cluster=client) as engine:
        values = await engine.det_many(stack)
    assert values == (stack[:, 0, 0] * stack[:, 1, 1] - stack[:, 0, 1] * stack[:, 1, 0]).tolist()


@pytest.fixture
def only_the_first_piece_ends(sent, monkeypatch, tmp_path):
    run = ClusterLease.run

    async def stalled(lease, task, listener):
        endless = Task(count_until, (tmp_path / "never",), 0)
        return await run(lease, *((endless, DEAF) if sent else (task, listener)))

    monkeypatch.setattr(ClusterLease, "run", stalled)


@pytest.mark.usefixtures("only_the_first_piece_ends")
async def test_a_deadline_and_a_closed_client_end_a_batch(cluster, client):
    stack, closing = np.tile(2 * np.eye(50, dtype=int), (40, 1, 1)), connect(cluster)
    async with open_engine(cluster=closing) as engine:
        with pytest.raises(DetTimeout) as caught:
            await engine.det_many(stack, timeout=0.2)
        assert set(caught.value.results) <= {2**50}
        with pytest.raises(WorkerFailure, match="the client is clos"):
            await engine.det_many(stack, on_progress=lambda _: closing.close())


@pytest.mark.usefixtures("only_the_first_piece_ends")
async def test_an_adaptive_cluster_hires_for_the_matrices_to_come():
    stack = np.broadcast_to(np.eye(50, dtype=int), (10**6, 50, 50))
    with local_cluster(0, processes=False) as cluster, connect(cluster) as client:
        cluster.adapt(minimum=0, maximum=4, interval="50ms")
        async with open_engine(cluster=client) as engine, trio.open_nursery() as nursery:
            nursery.start_soon(engine.det_many, stack)
            assert await soon(lambda: len(cluster.scheduler.workers) == 4)
            nursery.cancel_scope.cancel()
