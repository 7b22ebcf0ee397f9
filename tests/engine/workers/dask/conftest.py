"""The tests of this folder share one cluster, which closes before a test from elsewhere runs."""

import multiprocessing.forkserver
import os
from contextlib import ExitStack
from functools import cache
from unittest import mock

import dask.config
import pytest

from introdet_engine.workers.dask import lease, membership
from tests.support.clusters import connect, eventually, is_clean, local_cluster

_SETTINGS = {
    # Workers are forked from a process that has done their imports, so a dead one is soon back.
    "distributed.worker.multiprocessing-method": "forkserver",
    # That long after a death, Dask drops the worker for good if it happens to be down again.
    "distributed.deploy.lost-worker-timeout": "1h",
}
_IMPORTS = ["distributed", "introdet", "introdet_engine.workers.dask.pool", "pytest"]

_lifetime = ExitStack()


@cache
def _shared_cluster():
    _lifetime.callback(_shared_cluster.cache_clear)
    _lifetime.enter_context(mock.patch.dict(os.environ))  # Dask sets thread limits there
    _lifetime.enter_context(dask.config.set(_SETTINGS))
    multiprocessing.forkserver.set_forkserver_preload(_IMPORTS)
    multiprocessing.forkserver.ensure_running()
    return _lifetime.enter_context(local_cluster(2))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    try:
        return (yield)
    finally:
        if nextitem is None or nextitem.path.parent != item.path.parent:
            _lifetime.close()


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    """Or the tests would mostly wait for the engine to look at the cluster again."""
    monkeypatch.setattr(membership, "COUNT_SECONDS", 0.06)
    monkeypatch.setattr(lease, "RETRY_SECONDS", 0.1)
    monkeypatch.setattr(lease, "NEWS_SECONDS", 0.05)


@pytest.fixture
def cluster():
    return _shared_cluster()


@pytest.fixture
def client(cluster):
    """A blocking client of two workers. Every test that uses it must leave nothing on them."""

    def both_are_up():
        addresses = {nanny.worker_address for nanny in cluster.workers.values()}
        return addresses == set(cluster.scheduler.workers)

    assert eventually(both_are_up)
    with connect(cluster) as client:
        yield client
        assert is_clean(cluster, client)
