"""A call on an engine of the command's own, as the flags describe it."""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from introdet._cli.arguments import UsageError
from introdet._cli.terminal import progress_bar
from introdet._engine import Engine, make_engine
from introdet_engine.decimals import decimal
from introdet_engine.errors import IntrodetError

_CALL_OPTIONS = ("epsilon", "timeout", "checkpoint", "strategy", "seed")
_CONNECT_SECONDS = 10
# For each flag, its question and the lines of the answer.
_QUESTIONS: dict[str, tuple[str, Callable[[Any], list[str]]]] = {
    "invariant-factors": ("INVARIANT_FACTORS", lambda found: [decimal(s) for s in found if s > 1]),
    "rank": ("RANK", lambda found: [str(found)]),
    "smith-form": (
        "SMITH_FORM",
        lambda found: [f"{decimal(s)} {count}" for s, count in Counter(found).items()],
    ),
}


def answer(matrix: Any, arguments: Namespace) -> list[str]:
    """The lines for standard output."""
    given = vars(arguments)
    options: Any = {name: given[name] for name in _CALL_OPTIONS if given[name] is not None}
    with _engine(arguments) as engine, progress_bar(not arguments.quiet) as show:
        options["on_progress"] = show
        if arguments.question:  # whose answer is always proved
            question, lines = _QUESTIONS[arguments.question]
            return lines(engine._ask_blocking(question, options, matrix))
        report = engine._ask_blocking("DETERMINANT", options | {"proof": arguments.proof}, matrix)
    if arguments.explain:
        from introdet._cli.explanation import explanation

        print(explanation(report, sys.stderr), file=sys.stderr)
    if arguments.json:
        import json

        return [json.dumps(report.as_dict())]
    return [decimal(report.value)]


@contextmanager
def _engine(arguments: Namespace) -> Iterator[Engine]:
    with _cluster(arguments.scheduler) as cluster:
        engine = make_engine(arguments.workers, arguments.memory_limit, cluster)
        engine._executor.outlives_calls = False
        try:
            yield engine
        finally:
            engine._executor.close_and_wait()


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            '--scheduler needs Dask: run pip install ".[dask]" in a checkout of introdet'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise IntrodetError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        yield client
