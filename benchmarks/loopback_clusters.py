"""Dask clusters on 127.0.0.1, for the benchmarks that need one."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

from distributed import Client, LocalCluster

from introdet_engine.workers.dask import membership
from introdet_engine.workers.dask.capacity import capacities

IMPORTS = [
    "scipy.linalg",
    "introdet_engine.questions.determinant",
    "introdet_engine.workers.dask.pool",
]


@contextmanager
def loopback_cluster(
    workers: int,
    threads: int,
) -> Iterator[Any]:
    """A client of worker processes that have done their imports."""
    with (
        mock.patch.dict(os.environ),  # Dask sets thread limits there
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.run(exec, f"import {', '.join(IMPORTS)}")
        yield client


@contextmanager
def every_thread_a_core() -> Iterator[None]:
    """Keeps the engine from seeing that the workers' threads share this machine's few cores."""
    with mock.patch.object(
        membership, "capacities", lambda described, _: capacities(described, {})
    ):
        yield
