"""The parts of a reducible matrix share the cores and the memory."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import trio

from benchmarks import families
from introdet import Checkpoint, WorkerFailure, det
from introdet_engine.actors.context import first_error
from introdet_engine.actors.side_by_side import side_by_side
from introdet_engine.reports import TaskSpan
from tests.support.calls import answer, matrix, trapped
from tests.support.reports import assert_right
from tests.support.traps import break_down


async def schedule(cores, memories, seconds, zero=None):
    """When each part ended, with its cores at its start and at its end."""
    ended = {}

    async def solve(index, share):
        first = share.cores
        await trio.sleep(seconds[index])
        ended[index] = trio.current_time(), first, share.cores
        return index != zero

    await side_by_side(SimpleNamespace(cores=cores, task_memory=100), memories, solve)
    return ended


async def test_cores_pass_to_the_parts_that_are_left(autojump_clock):
    ended = await schedule(6, [1, 1], [1, 2])
    assert ended == {0: (1, 3, 3), 1: (2, 3, 6)}


@pytest.mark.parametrize(
    ("cores", "memory", "rounds"), [(2, 1, 3), (6, 1, 1), (6, 40, 3), (6, 200, 6)]
)
async def test_as_many_run_as_cores_and_memory_allow(cores, memory, rounds, autojump_clock):
    ended = await schedule(cores, [memory] * 6, [1] * 6)
    assert len(ended) == 6 and max(ended.values())[0] == rounds


async def test_a_zero_stops_the_others(autojump_clock):
    assert list(await schedule(2, [1] * 4, [1, 5, 1, 1], zero=2)) == [0, 2]


def test_parts_of_every_route_multiply(report_of):
    cycles = [families.make(name) for name in ("cycle:9000", "cycle:9000", "cycle:70")]
    whole = scipy.sparse.block_diag([*cycles, matrix(300), -matrix(300)], format="csr")
    order = np.random.default_rng(0).permutation(whole.shape[0])
    for source in (whole, whole[order][:, order]):
        report = report_of(source, proof=True, checkpoint=Checkpoint())
        assert_right(report, 70 * (9000 * answer(300)) ** 2, True)


def test_many_small_parts_are_surveyed_on_both_cores(report_of):
    whole = scipy.sparse.block_diag([families.make(f"cycle:{n}") for n in range(200, 300)], "csr")
    report = report_of(whole)
    assert_right(report, math.prod(range(200, 300)), True)
    assert [span.task for span in report.timeline if isinstance(span, TaskSpan)] == ["survey"] * 3


async def test_a_failure_in_one_part_is_the_calls_own(tmp_path):
    whole = scipy.linalg.block_diag(matrix(300), matrix(301))
    with trapped(tmp_path, break_down, "first_residues"), pytest.raises(WorkerFailure):
        await det(whole)


async def test_an_error_that_comes_with_a_cancellation_is_raised_as_it_is():
    with pytest.raises(ZeroDivisionError), trio.CancelScope() as scope, first_error():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(trio.sleep_forever)
            scope.cancel()
            raise ZeroDivisionError
