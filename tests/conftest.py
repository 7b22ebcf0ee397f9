import asyncio
import sys
from contextlib import AsyncExitStack

import pytest
from threadpoolctl import threadpool_limits

from introdet import open_engine
from introdet._executor import Executor
from introdet_engine import job

PATIENCE_SECONDS = 100


@pytest.fixture(scope="module")
def report_of():
    """A blocking `det_report`, on an engine that stays warm for a whole file of tests."""
    with asyncio.Runner() as runner:
        stack = AsyncExitStack()
        engine = runner.run(stack.enter_async_context(open_engine(workers=2)))

        def report_of(matrix, **options):
            options = {"seed": 1, "timeout": PATIENCE_SECONDS, **options}
            return runner.run(engine.det_report(matrix, **options))

        yield report_of
        runner.run(stack.aclose())


@pytest.fixture
def steer(monkeypatch):
    """Changes the plan or the first facts on their way to the supervisor, to force a route."""
    supervisor = job.Supervisor

    def steer(plan=lambda plan: plan, facts=lambda facts: facts):
        monkeypatch.setattr(
            job,
            "Supervisor",
            lambda planned, known, *rest: supervisor(plan(planned), facts(known), *rest),
        )

    return steer


@pytest.fixture(scope="session", autouse=True)
def cached_bytecode(pytestconfig):
    """The tests start dozens of interpreters, which should not each compile NumPy and SciPy."""
    with pytest.MonkeyPatch.context() as patch:
        if sys.dont_write_bytecode and hasattr(pytestconfig, "cache"):
            patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            patch.setenv("PYTHONPYCACHEPREFIX", str(pytestconfig.cache.mkdir("bytecode")))
        yield


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Tests run side by side, and a BLAS thread that waits for a busy core takes ages."""
    import scipy.linalg  # noqa: F401  so that its BLAS is there to be limited

    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def by_the_actors(request, monkeypatch):
    """What is not computed at once goes to the actors, unless the test is marked `aside`."""
    if not request.node.get_closest_marker("aside"):
        monkeypatch.setattr(Executor, "prefers_aside", lambda *_: False)


def pytest_configure(config):
    config.addinivalue_line("markers", "aside: matrices may be computed on side threads")
