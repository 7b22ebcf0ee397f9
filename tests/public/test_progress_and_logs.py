"""Progress for the caller, and log events for a host that asks for them."""

import asyncio
import logging
import threading
from itertools import pairwise

import pytest
import structlog
import trio

from introdet import det, det_report, det_sync
from tests.support.calls import (
    ONE_CORE,
    answer,
    cancel_when,
    is_gone,
    matrix,
    output_of,
    python,
    trapped,
    until,
)
from tests.support.traps import stall

CALLS = {
    "blocking": det_sync,
    "trio": lambda rows, **options: trio.run(lambda: det(rows, **options)),
    "asyncio": lambda rows, **options: asyncio.run(det(rows, **options)),
}


@pytest.mark.parametrize("host", CALLS)
def test_progress_comes_on_the_callers_thread(host, by_the_actors):
    threads = set()
    value = CALLS[host](matrix(), on_progress=lambda _: threads.add(threading.current_thread()))
    assert (value, threads) == (answer(), {threading.current_thread()})


async def test_progress_keeps_coming_in_a_long_phase(tmp_path):
    seen = []

    def lifting():
        return [progress for progress in seen if progress.phase == "lifting"]

    with trapped(tmp_path, stall, "lifting"):
        await cancel_when(
            lambda: len(lifting()) >= 3, det, matrix(), strategy="bonus", on_progress=seen.append
        )
    assert all(a.elapsed < b.elapsed and a.primes <= b.primes for a, b in pairwise(seen))
    assert all(0 <= progress.fraction <= 1 for progress in seen)
    assert lifting()[-1].fraction > 0 and lifting()[-1].primes > 0


async def test_an_error_in_on_progress_ends_the_call(tmp_path):
    def complain(_):
        if trap.held():
            raise KeyError("enough")

    with trapped(tmp_path, stall, "survey") as trap, pytest.raises(KeyError, match="enough"):
        await det(matrix(), on_progress=complain)
    await until(lambda: all(map(is_gone, trap.held())))
    assert await det(matrix()) == answer()


async def test_the_timeline_is_in_order_and_gives_reasons():
    report = await det_report(matrix(), strategy="bonus")
    spans = [entry for entry in report.timeline if hasattr(entry, "actor")]
    assert {"cra", "solver", "bonus"} <= {span.actor for span in spans}
    assert all(a.start <= b.start and a.start <= a.end for a, b in pairwise(spans))
    assert all(entry.reason for entry in report.timeline if entry not in spans)


def test_logging_is_silent_and_untouched_until_the_host_asks():
    code = """
import logging, sys
logging.basicConfig(level=logging.INFO)
before = logging.root.level, logging.root.handlers[:]
from introdet import det_sync
det_sync([[1, 2], [3, 4]])
det_sync([range(2), range(2)])
ours = logging.getLogger("introdet")
print(before == (logging.root.level, logging.root.handlers), ours.level, ours.handlers)
print("structlog" in sys.modules)
"""
    with python("-c", ONE_CORE + code) as process:
        assert output_of(process) == ["True", "0", "[]", "False"]


async def test_events_carry_a_job_id_and_no_contents(caplog):
    rows = matrix().tolist()
    rows[0][0] = 987654321987
    caplog.set_level(logging.DEBUG, "introdet")
    value = await det(rows, strategy="bonus")
    await det([[987654321987]])
    lines = [record.getMessage() for record in caplog.records if "job=" in record.getMessage()]
    assert lines[0].startswith("event='job started'") and "event='job ended'" in lines[-2]
    assert len({line.split("job=")[1].split()[0] for line in lines}) == 2
    assert "987654321987" not in caplog.text and str(abs(value))[:12] not in caplog.text
    assert not structlog.is_configured()


async def test_events_go_through_the_hosts_structlog_with_its_context(caplog, by_the_actors):
    caplog.set_level(logging.DEBUG, "introdet")
    capture = structlog.testing.LogCapture()
    structlog.configure(processors=[structlog.contextvars.merge_contextvars, capture])
    try:
        with structlog.contextvars.bound_contextvars(request="r1"):
            await det(matrix())
    finally:
        structlog.reset_defaults()
    events = [entry for entry in capture.entries if "job" in entry]
    assert {"job started", "decision", "task", "job ended"} <= {e["event"] for e in events}
    assert {(e["job"], e["request"]) for e in events} == {(events[0]["job"], "r1")}
