"""Where work runs, as a table."""

from dataclasses import dataclass, replace

import pytest

from introdet._call.place import Place, Work, joins_a_piece, place

HERE, SIDE, ACTORS = Place.HERE, Place.SIDE_THREAD, Place.ACTORS
MS = 1e-3


@dataclass(frozen=True)
class Host:
    cores: int = 2
    memory_limit: int = 1000
    trip_seconds: float = 0.4 * MS
    can_start: bool = True
    has_started: bool = True
    is_idle: bool = True
    spent_seconds: float = 0
    queued_seconds: float = 0


WARM = Host()
COLD = replace(WARM, has_started=False)
BUSY = replace(WARM, is_idle=False)
CLUSTER = replace(BUSY, trip_seconds=15 * MS)
NO_WORKERS = replace(COLD, can_start=False, spent_seconds=100)

# What, on which engine: where it runs for a caller on a loop, and for one that blocks.
TABLE = {
    "instant": (Work(0.3 * MS), BUSY, HERE, HERE),
    "brief": (Work(3 * MS), WARM, SIDE, HERE),
    "brief, beside a job": (Work(3 * MS), BUSY, SIDE, HERE),
    "brief, on a cluster": (Work(3 * MS), CLUSTER, SIDE, HERE),
    "brief, behind a queue": (Work(3 * MS), replace(WARM, queued_seconds=0.1), ACTORS, HERE),
    "brief, holding the GIL": (Work(3 * MS, frees_gil=False), BUSY, HERE, HERE),
    "longer, holding the GIL": (Work(8 * MS, frees_gil=False), COLD, ACTORS, ACTORS),
    "shorter than a job": (Work(10 * MS), WARM, SIDE, HERE),
    "the same, beside a job": (Work(10 * MS), BUSY, ACTORS, HERE),
    "longer than a job": (Work(30 * MS), WARM, ACTORS, ACTORS),
    "unless the job is slow too": (Work(30 * MS, job_seconds=25 * MS), WARM, SIDE, SIDE),
    "before the start": (Work(0.5), COLD, SIDE, SIDE),
    "once the start would have paid": (Work(0.5), replace(COLD, spent_seconds=1), ACTORS, ACTORS),
    "longer than the start": (Work(5), COLD, ACTORS, ACTORS),
    "with no workers to be had": (Work(5), NO_WORKERS, SIDE, SIDE),
    "too large for every core": (Work(0.5, memory=600), COLD, ACTORS, ACTORS),
    "a piece": (Work(30 * MS, is_piece=True), WARM, SIDE, SIDE),
    "a piece, beside a job": (Work(30 * MS, is_piece=True), BUSY, ACTORS, ACTORS),
    "a piece, dearer to send": (Work(0.02, job_seconds=0.03, is_piece=True), CLUSTER, SIDE, SIDE),
}


@pytest.mark.parametrize("row", TABLE)
def test_the_place_of_work(row):
    work, host, on_a_loop, blocking = TABLE[row]
    assert (place(work, host, True), place(work, host, False)) == (on_a_loop, blocking)


@pytest.mark.parametrize(
    ("work", "host", "joins"),
    [
        (Work(0.1 * MS, memory=10**6), WARM, True),
        (Work(20 * MS), BUSY, True),
        (Work(20 * MS, memory=600), WARM, False),
        (Work(0.1), WARM, False),
        (Work(0.1), COLD, True),
        (Work(0.1), CLUSTER, True),
        (Work(1), CLUSTER, False),
        (Work(20 * MS, frees_gil=False), WARM, False),
    ],
)
def test_which_matrices_of_a_batch_go_together(work, host, joins):
    assert joins_a_piece(work, host) == joins
