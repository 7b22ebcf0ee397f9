"""From the command line to a printed determinant and an exit status."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from introdet import DetTimeout, IntrodetError, Progress, Report
from introdet._cli.arguments import UsageError, parse
from introdet._cli.output import as_json, decimal
from introdet._cli.terminal import progress_bar
from introdet._engine import make_engine
from introdet._formats import read_with_remarks

DONE, FAILED, BAD_INPUT, TIMED_OUT, INTERRUPTED = 0, 1, 2, 124, 130

_CALL_OPTIONS = ("epsilon", "timeout", "checkpoint", "strategy", "seed")
_CONNECT_SECONDS = 10


def exit_status(argv: list[str] | None) -> int:
    try:
        _run(parse(argv))
    except KeyboardInterrupt:
        return _fail(INTERRUPTED, "interrupted")
    except BrokenPipeError:
        # Otherwise the interpreter meets the closed pipe again as it exits, and says so.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except DetTimeout as error:
        return _fail(TIMED_OUT, error)
    except (UsageError, ValueError) as error:
        return _fail(BAD_INPUT, error)
    except (IntrodetError, OSError) as error:
        return _fail(FAILED, error)
    except MemoryError:
        return _fail(FAILED, "out of memory")
    return DONE


def _run(arguments: Namespace) -> None:
    matrix, set_aside = _read(arguments.file, arguments.format)
    if set_aside and not arguments.quiet:
        size = "{}×{}".format(*matrix.shape)
        print(f"introdet: read a {size} matrix; set aside {', '.join(set_aside)}", file=sys.stderr)
    with _cluster(arguments.scheduler) as cluster, progress_bar(not arguments.quiet) as show:
        answer = _compute(matrix, arguments, cluster, show)
    if isinstance(answer, list):
        print(
            "".join(f"{decimal(factor)}\n" for factor in answer if factor > 1), end="", flush=True
        )
        return
    if arguments.explain:
        from introdet._cli.explanation import explanation

        print(explanation(answer, sys.stderr), file=sys.stderr)
    print(as_json(answer) if arguments.json else decimal(answer.value), flush=True)


def _read(file: str, format: str | None) -> tuple[Any, list[str]]:
    try:
        return read_with_remarks(sys.stdin.buffer if file == "-" else file, format)
    except OSError as error:
        raise UsageError(f"cannot read {file}: {error.strerror or error}") from None


def _compute(
    matrix: Any, arguments: Namespace, cluster: Any, show: Callable[[Progress], None] | None
) -> Report | list[int]:
    """The report of the determinant, or the invariant factors."""
    given = vars(arguments)
    options: Any = {name: given[name] for name in _CALL_OPTIONS if given[name] is not None}
    options["on_progress"] = show
    engine = make_engine(arguments.workers, arguments.memory_limit, cluster)
    try:
        if arguments.invariant_factors:  # which are always proved
            return engine._invariant_factors_sync(matrix, options)
        return engine._det_report_sync(matrix, options | {"proof": arguments.proof})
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


def _fail(status: int, reason: object) -> int:
    print("introdet:", *str(reason).splitlines(), file=sys.stderr)
    return status
