"""Right values from a healthy cluster, for every strategy and kind of caller."""

import asyncio
import math
import os
import runpy
import subprocess
import sys
from pathlib import Path
from unittest import mock

import psutil
import pytest
import trio

from benchmarks.families import make, rows
from introdet import LimitExceeded, open_engine
from introdet_engine.algorithms.arithmetic.congruence import determinant_modulo
from introdet_engine.algorithms.divisors.local_smith import certain_powers
from introdet_engine.algorithms.exact.small_null_vector import first_residues
from introdet_engine.reports import TaskSpan
from introdet_engine.workers.dask import lease
from tests.support.clusters import connect, is_clean, short_batches
from tests.support.matrices import STRATEGIES, flint_det

pytestmark = pytest.mark.xdist_group("cluster")


def tasks(report):
    return [entry.task for entry in report.timeline if isinstance(entry, TaskSpan)]


@pytest.mark.parametrize("strategy", STRATEGIES)
async def test_each_strategy(client, strategy):
    async with open_engine(cluster=client) as engine:
        for case in ("dense:270", "bits1000:12", "smith:60", "singular:100", "grid:15"):
            matrix = make(case)
            report = await engine.det_report(matrix, strategy=strategy, proof=True)
            assert (report.value, report.proved) == (flint_det(rows(matrix)), True)


async def test_matrices_of_any_shape(client):
    boundary, low = make("matchings:9"), make("lowrank:120")
    async with open_engine(cluster=client) as engine:
        assert await engine.smith_form(boundary) == [1] * 867 + [3] * 8 + [0] * 70
        assert (await engine.rank(low), len(await engine.nullspace(low))) == (60, 60)


async def test_a_large_sparse_matrix(client):
    side = 40
    # The product of the nonzero eigenvalues of the grid's Laplacian, over its vertices.
    waves = [2 - 2 * math.cos(math.pi * i / side) for i in range(side)]
    logarithm = math.fsum(math.log(a + b) for a in waves for b in waves if a + b)
    async with open_engine(cluster=client) as engine:
        value = await engine.det(make(f"grid:{side}"))
    assert math.log(value * side**2) == pytest.approx(logarithm, abs=1e-9)


@pytest.mark.parametrize("case", ["dense:300", "trefethen:300"])
async def test_the_columns_of_a_solve_are_spread(client, case):
    matrix = make(case)
    async with open_engine(cluster=client) as engine:
        with short_batches():
            report = await engine.det_report(matrix)
    assert report.value == flint_det(rows(matrix))
    assert sum(task.startswith("lift") for task in tasks(report)) >= 2


async def test_local_forms_run_side_by_side(client, monkeypatch):
    run, formed = lease.ClusterLease.run, trio.Event()

    async def primes_last(workers, task, listener):
        """Or on so small a matrix they might end the job first."""
        if task.function in (first_residues, determinant_modulo):
            with trio.move_on_after(30):
                await formed.wait()
        outcome = await run(workers, task, listener)
        if task.function is certain_powers:
            formed.set()
        return outcome

    monkeypatch.setattr(lease.ClusterLease, "run", primes_last)
    monkeypatch.setattr("introdet_engine.policy.auto._LEAST_WATCH_SECONDS", math.inf)
    async with open_engine(cluster=client) as engine:
        report = await engine.det_report(make("smith:300"), proof=True)
    spans = [entry for entry in report.timeline if isinstance(entry, TaskSpan)]
    first, second, *_ = (span for span in spans if span.task.startswith("local form"))
    assert second.start < first.end
    assert report.value == math.factorial(300)


@pytest.mark.parametrize("case", ["smith:200", "trefethen:300"])
async def test_the_matrix_travels_once_a_worker(client, monkeypatch, case):
    """It is scattered to one worker, and the other fetches it from there."""

    def fetches():
        counts = client.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total)
        return sum(counts.values())

    monkeypatch.setattr(client, "scatter", mock.Mock(wraps=client.scatter))
    monkeypatch.setattr(lease, "_INLINE_BYTES", 2**13)
    before = fetches()
    async with open_engine(cluster=client) as engine:
        with short_batches():
            report = await engine.det_report(make(case), strategy="cra")
    assert len(tasks(report)) > 4
    assert fetches() - before == client.scatter.call_count in (1, 2)  # its method may travel too


async def test_jobs_side_by_side_with_the_hosts_own_futures(client):
    values, own = {}, client.submit(pow, 2, 10)

    async def compute(n):
        values[n] = await engine.det(make(f"smith:{n}"), strategy="cra")

    async with open_engine(cluster=client) as engine, trio.open_nursery() as nursery:
        for n in range(95, 101):
            nursery.start_soon(compute, n)
    assert values == {n: math.factorial(n) for n in range(95, 101)}
    assert own.result() == 1024


@pytest.mark.parametrize("asynchronous", [False, True])
def test_from_asyncio(cluster, client, asynchronous):
    async def compute(chosen):
        async with open_engine(cluster=chosen) as engine:
            value = await engine.det(make("smith:120"), strategy="cra")
        return value, await asyncio.to_thread(is_clean, cluster, client)

    async def with_its_own_client():
        async with connect(cluster, asynchronous=True) as own:
            return await compute(own)

    outcome = asyncio.run(with_its_own_client() if asynchronous else compute(client))
    assert outcome == (math.factorial(120), True)


async def test_the_memory_limit(client):
    async with open_engine(cluster=client, memory_limit=10**5) as engine:
        with pytest.raises(LimitExceeded, match="memory_limit is 100,000"):
            await engine.det(make("dense:300"))


async def test_a_cluster_that_is_no_client(cluster):
    with pytest.raises(TypeError, match=r"distributed\.Client, not LocalCluster"):
        async with open_engine(cluster=cluster):
            pass


async def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[dask\]"'):
        async with open_engine(cluster=object()):
            pass


def test_dask_is_imported_only_when_used():
    code = (
        "import sys, introdet._cli, introdet_engine.workers.dask.pool;"
        "print({'dask', 'distributed'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_cluster_listens_only_on_the_loopback(client):
    processes = map(psutil.Process, [os.getpid(), *client.run(os.getpid).values()])
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.usefixtures("cluster")  # for its quick way to start workers
def test_the_example(monkeypatch, capsys):
    example = str(Path(__file__).parents[4] / "examples" / "dask_cluster.py")
    monkeypatch.setattr(sys, "argv", [example, "40"])
    runpy.run_path(example, run_name="__main__")
    value = math.prod(map(math.factorial, range(40)))
    assert f"{value.bit_length()} bits, and is {value % 1009} modulo" in capsys.readouterr().out
