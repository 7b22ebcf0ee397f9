import asyncio
import sys
from contextlib import AsyncExitStack
from dataclasses import replace

import pytest
from threadpoolctl import threadpool_limits

from introdet import open_engine
from introdet_engine.job import Subject
from introdet_engine.questions import determinant
from tests.support.calls import actors_only

PATIENCE_SECONDS = 100


@pytest.fixture(scope="module")
def shared_engine():
    """An engine that stays warm for a file of tests, and takes their paused jobs with it."""
    with asyncio.Runner() as runner:
        stack = AsyncExitStack()
        yield runner.run(stack.enter_async_context(open_engine(workers=2)))
        runner.run(stack.aclose())


@pytest.fixture(scope="module")
def report_of(shared_engine):
    """A blocking `det_report` by the actors of that engine."""

    def report_of(matrix, **options):
        options = {"seed": 1, "timeout": PATIENCE_SECONDS, **options}
        with actors_only():
            return asyncio.run(shared_engine.det_report(matrix, **options))

    return report_of


@pytest.fixture
def steer(monkeypatch):
    """Changes the plan or the first facts on their way to the supervisor, to force a route."""
    choose_policy, supervise = determinant.choose_policy, Subject.supervise

    def steer(plan=lambda plan: plan, facts=lambda facts: facts):
        def steered(part):
            return replace(part, plan=plan(part.plan), whole=None) if part.plan else part

        def steered_supervise(subject, goal, part, topic, known):
            return supervise(subject, goal, steered(part), topic, facts(known))

        monkeypatch.setattr(
            determinant, "choose_policy", lambda part, *rest: choose_policy(steered(part), *rest)
        )
        monkeypatch.setattr(Subject, "supervise", steered_supervise)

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


@pytest.fixture
def by_the_actors():
    """For a test that is about the actors: only the tiniest matrices stay in the process."""
    with actors_only():
        yield
