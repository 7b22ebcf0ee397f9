"""`det_many`: its values, its refusals, its deadlines, and how it shares the engine."""

import asyncio
import logging
import math
import threading
import time
import tracemalloc
from fractions import Fraction
from itertools import count, pairwise, repeat

import numpy as np
import pytest
import trio
from flint import fmpz_mat

from introdet import (
    DetTimeout,
    MatrixError,
    det_many,
    det_many_sync,
    det_sync,
    open_engine,
)
from introdet._call import batch, pieces, place
from introdet._engine import make_engine
from tests.support.calls import PATIENCE, answer, block_until, matrix, until
from tests.support.matrices import as_sparse, flint_det, seeded


def stack_of(size, n, code="i8"):
    return np.random.default_rng(n).integers(-8, 9, (size, n, n)).astype(code)


def answers(stack):
    return [flint_det(rows) for rows in stack.tolist()]


def repeated(size, n):
    """A long stack that takes no memory."""
    return np.broadcast_to(stack_of(1, n), (size, n, n))


@pytest.fixture
def short_pieces(monkeypatch):
    monkeypatch.setattr(place, "PIECE_SECONDS", 5e-4)


@pytest.mark.parametrize(("size", "n"), [(1, 1), (5000, 3), (1200, 8), (80, 33), (5, 90)])
@pytest.mark.usefixtures("short_pieces")
def test_an_array_and_its_matrices_one_by_one(size, n):
    stack = stack_of(size, n)
    expected = answers(stack)
    assert det_many_sync(stack) == det_many_sync(iter(stack)) == expected
    assert det_many_sync(stack.tolist()) == det_many_sync(stack.mT[::-1])[::-1] == expected
    assert {type(value) for value in det_many_sync(stack)} == {int}


@pytest.mark.parametrize("code", ["?", "i1", "u2", ">i4", "i8", "u8", "f4", "f8", "O"])
@pytest.mark.parametrize("n", [2, 4, 50])
def test_every_type(code, n):
    stack = abs(stack_of(6, n)).astype(code)
    if stack.dtype.kind in "iu":
        stack[1::2][stack[1::2] > 5], stack[::3, 0] = np.iinfo(code).max, np.iinfo(code).min
    expected = [flint_det([[int(x) for x in row] for row in rows]) for rows in stack]
    assert det_many_sync(stack) == det_many_sync(list(stack)) == expected


@pytest.mark.parametrize("run", [trio.run, lambda *call: asyncio.run(call[0](call[1]))])
def test_mixed_kinds_and_sizes_keep_their_order(run):
    wide, singular, sparse = (
        seeded("wide", 9, 0),
        seeded("singular", 60, 1),
        seeded("sparse", 70, 0),
    )
    halves = [[Fraction(x, 2) for x in row] for row in matrix(55).tolist()]
    cases = [
        (matrix(), answer()),
        ([[1, 2], [3, 4]], -2),
        (wide, flint_det(wide)),
        ([], 1),
        (halves, Fraction(answer(55), 2**55)),
        (singular, 0),
        (matrix(55).astype("i1"), answer(55)),
        (fmpz_mat([[0, 1], [1, 0]]), -1),
        (as_sparse(sparse), flint_det(sparse)),
    ]
    matrices, expected = zip(*cases * 2, strict=True)
    assert run(det_many, matrices) == list(expected)


@pytest.mark.parametrize("empty", [[], iter(()), np.zeros((0, 3, 3), int), np.zeros((0, 0, 0))])
def test_an_empty_batch(empty):
    assert det_many_sync(empty, timeout=PATIENCE, on_progress=lambda _: None) == []


def test_matrices_of_no_rows():
    assert det_many_sync(np.zeros((3, 0, 0), int)) == [1, 1, 1]


@pytest.mark.parametrize("n", [3, 60])
def test_an_iterator_may_reuse_its_buffer(n):
    stack, buffer = stack_of(20, n, "i1"), np.empty((n, n), np.int8)

    def matrices():
        for buffer[:] in stack:
            yield buffer

    assert det_many_sync(matrices()) == answers(stack)


@pytest.mark.parametrize("bad", [[[1, 2]], [[0.5]], [[None]], "text", 7, np.ones((2, 2, 2), int)])
def test_a_bad_matrix_is_named_by_its_index(bad):
    with pytest.raises(MatrixError, match=r"^matrix 2 "):
        det_many_sync([[[1]], matrix(), bad, [[1]]])


@pytest.mark.parametrize("bad", [0.5, np.nan, np.inf, 2.0**60])
@pytest.mark.usefixtures("short_pieces")
def test_a_bad_entry_of_an_array_is_named_too(bad):
    stack = stack_of(300, 20, "f8")
    stack[290, 4, 7] = bad
    with pytest.raises(MatrixError, match=r"^matrix 290 .*row 4, column 7"):
        det_many_sync(stack)


def test_a_masked_entry_is_refused():
    stack = np.ma.array(stack_of(3, 2))
    stack[1, 0, 0] = np.ma.masked
    with pytest.raises(MatrixError, match=r"^matrix 1 .*masked"):
        det_many_sync(stack)


@pytest.mark.parametrize("other", [7, None, "ab", np.array(1), np.eye(2), as_sparse([[1]])])
def test_what_is_no_batch(other):
    with pytest.raises(MatrixError, match="batch"):
        det_many_sync(other)


def test_det_refuses_a_stack_and_names_det_many():
    for stack in (stack_of(2, 2), stack_of(5, 3), stack_of(2, 2).tolist()):
        with pytest.raises(MatrixError, match="det_many"):
            det_sync(stack)


def test_there_is_no_checkpoint(tmp_path):
    with pytest.raises(TypeError, match="checkpoint makes no sense"):
        det_many_sync([], checkpoint=tmp_path / "file")


@pytest.mark.parametrize("error", [KeyError("own"), DetTimeout("own", None)])
def test_an_error_of_the_iterator_comes_through(error):
    def matrices():
        yield matrix()
        raise error

    with pytest.raises(type(error), match="own"):
        det_many_sync(matrices())


@pytest.mark.parametrize("n", [3, 100])
def test_an_endless_iterator_is_read_only_a_little_ahead(n):
    stack, read = stack_of(7, n), count()
    with pytest.raises(DetTimeout) as late:
        make_engine(1)._ask_blocking(
            "BATCH", {"timeout": 0.2}, (stack[next(read) % 7] for _ in count())
        )
    results, expected = late.value.results, answers(stack)
    assert results == [expected[i % 7] for i in range(len(results))]
    assert next(read) - len(results) < 150


def test_a_timeout_keeps_the_first_results():
    stack = repeated(10**7, 30)

    def dawdle(progress):
        if progress.fraction:
            time.sleep(max(0.0, 0.6 - progress.elapsed))

    with pytest.raises(DetTimeout, match=r"after 0.6 s .* s left.*\.results") as late:
        det_many_sync(stack, timeout=0.6, on_progress=dawdle)
    assert set(late.value.results) == set(answers(stack[:1]))
    progress = late.value.progress
    assert late.value.advanced and 0 < progress.overall == progress.fraction < 1
    assert progress.remaining > 0


def test_pieces_that_end_during_a_timeout_put_no_value_out_of_place(monkeypatch):
    stack, plain, held = stack_of(4, 100), pieces.determinants_of_stacks, []
    released = threading.Event()

    def all_but_the_second_are_late(stacks, monitor):
        if not np.array_equal(stacks[0][0], stack[1]):
            held.append(monitor)
            released.wait(PATIENCE)
        return plain(stacks)

    def slow_init(error, *arguments, **options):
        released.set()
        block_until(lambda: all(task.ended for task in held))
        init(error, *arguments, **options)

    init = DetTimeout.__init__
    monkeypatch.setattr(DetTimeout, "__init__", slow_init)
    monkeypatch.setattr(pieces, "determinants_of_stacks", all_but_the_second_are_late)
    monkeypatch.setattr(place, "place", lambda *_: place.Place.SIDE_THREAD)
    monkeypatch.setattr(place, "PIECE_SECONDS", 1e-9)
    with pytest.raises(DetTimeout) as late:
        make_engine(4)._ask_blocking("BATCH", {"timeout": 0.3}, stack)
    assert late.value.results == answers(stack)[: len(late.value.results)]


def test_a_batch_that_has_no_results_has_not_advanced():
    with pytest.raises(DetTimeout) as late:
        det_many_sync([matrix()], strategy="cra", timeout=0)
    assert not late.value.advanced and not late.value.results


def test_wide_matrices_that_a_single_call_would_keep_need_no_job():
    catalan = [math.comb(2 * k, k) // (k + 1) for k in range(80)]
    hankels = [[catalan[i : i + n] for i in range(n)] for n in range(30, 41)]
    engine = make_engine(2)
    assert engine._ask_blocking("BATCH", {}, hankels) == [1] * len(hankels)
    assert not engine._executor.has_started


def test_a_slow_iterator_does_not_hold_back_a_piece(monkeypatch):
    monkeypatch.setattr(batch, "PROGRESS_SECONDS", 0.01)
    seen = []

    def matrices():
        yield from (matrix(100), matrix(100))
        for given in count():
            if seen[-1].phase == f"batch, {given + 2:,} done" or given > 5000:
                return
            time.sleep(0.02)
            yield [[1]]

    assert len(det_many_sync(matrices(), on_progress=seen.append)) < 5000


def test_progress_rises_to_the_end_on_the_callers_thread(monkeypatch):
    monkeypatch.setattr(batch, "PROGRESS_SECONDS", 0)
    seen, threads = [], set()

    def note(progress):
        seen.append(progress.fraction)
        threads.add(threading.current_thread())

    det_many_sync(repeated(8000, 30), on_progress=note)
    assert all(a <= b for a, b in pairwise(seen)) and seen[-1] == 1 and len(set(seen)) > 2
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize("endless", [repeated(10**9, 4), repeated(10**6, 300), repeat([[1]])])
async def test_cancellation_stops_the_work(endless):
    engine, before = make_engine(2), set(threading.enumerate())
    with trio.move_on_after(0.05) as scope:
        await engine.det_many(endless)
    assert scope.cancelled_caught
    await until(lambda: set(threading.enumerate()) <= before)
    assert await engine.det_many([matrix()]) == [answer()]


def test_memory_does_not_grow_with_the_batch():
    stack = np.broadcast_to(np.ones((40, 40), np.float32), (4000, 40, 40))  # 50 MB as int64
    tracemalloc.start()
    try:
        assert make_engine(1)._ask_blocking("BATCH", {}, stack) == [0] * len(stack)
        assert tracemalloc.get_traced_memory()[1] < 2**24 + 2**23
    finally:
        tracemalloc.stop()


async def test_other_calls_take_turns_with_a_batch_within_the_workers(monkeypatch):
    running, most, plain = set(), [], pieces.determinants_of_stacks

    def counted(stacks, *monitor):
        if not monitor:  # a remnant, too short for a thread
            return plain(stacks)
        running.add(threading.current_thread())
        most.append(len(running))
        try:
            return plain(stacks, *monitor)
        finally:
            running.remove(threading.current_thread())

    monkeypatch.setattr(pieces, "determinants_of_stacks", counted)
    monkeypatch.setattr(place, "PIECE_SECONDS", 0.005)
    engine, stack = make_engine(1), stack_of(400, 30)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(engine.det_many, repeated(10**9, 30))
        await until(lambda: most)
        assert await engine.det_many(stack[:100]) == answers(stack[:100])
        assert [await engine.det(matrix()) for _ in range(2)] == [answer()] * 2
        nursery.cancel_scope.cancel()
    assert max(most) == 1 and not engine._executor.has_started


async def test_with_the_actors(monkeypatch):
    """Named strategies run there, and so do pieces while side threads may not."""
    shares, submit = [], batch.submit

    def noted(caller, options, *rest):
        shares.append(options.epsilon)
        return submit(caller, options, *rest)

    monkeypatch.setattr(batch, "submit", noted)
    stack = stack_of(5, 3)
    async with open_engine(workers=1, memory_limit=2**26) as engine:
        assert await engine.det_many(stack, strategy="cra", epsilon=1e-9) == answers(stack)
        assert len(shares) == len(stack) and sum(shares) < 1e-9
        monkeypatch.setattr(place, "place", lambda *_: place.Place.ACTORS)
        long = repeated(5000, 30)
        assert await engine.det_many(long) == answers(long[:1]) * len(long)
        assert await engine.det_many([matrix(), [[3]]] * 6) == [answer(), 3] * 6
        assert len(shares) == len(stack)


def test_a_batch_is_one_log_event(caplog):
    caplog.set_level(logging.DEBUG, "introdet")
    det_many_sync(stack_of(50, 3))
    (line,) = caplog.messages
    assert "event='batch'" in line and "count=50" in line
