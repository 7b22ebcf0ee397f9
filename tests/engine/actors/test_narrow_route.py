"""Narrow matrices from the caller to the report: on both cores, within limits, and in slices."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse

from benchmarks import families
from introdet import DetTimeout, LimitExceeded, det, det_report, open_engine
from introdet._checkpoint.layout import decode, encode
from introdet_engine.planning import choose, survey
from introdet_engine.planning.offers import narrow
from introdet_engine.reports import TaskSpan
from tests.support.calls import cancel_when, tasks_of, trapped
from tests.support.narrow_matrices import FILLINGS, PATTERNS, a_few_wide, filled
from tests.support.reports import assert_right, decisions
from tests.support.sparse_matrices import determinant, shuffled
from tests.support.traps import die, stall

MODULUS = 2**61 - 1
LAST_RESORT = [f._replace(floor=lambda _: math.inf) for f in choose.FAMILIES if f.name == "modular"]


def by_recurrence(matrix):
    before, value = 0, 1
    products = [0, *(matrix.diagonal(1) * matrix.diagonal(-1)).tolist()]
    for entry, product in zip(matrix.diagonal().tolist(), products, strict=True):
        before, value = value, (entry * value - product * before) % MODULUS
    return value


def eliminations(report):
    return [
        span for span in report.timeline if isinstance(span, TaskSpan) and span.task == "direct"
    ]


@pytest.fixture
def every_range_shared(monkeypatch):
    monkeypatch.setattr(narrow, "_TRIPS_TO_REPAY", 0)


@pytest.mark.parametrize("name", [name for name in PATTERNS if name != "disconnected"])
def test_every_shape_on_two_cores(name, report_of, every_range_shared, monkeypatch):
    """The survey runs here, so that it can be made to leave even a small matrix to the actor."""
    monkeypatch.setattr(survey, "is_instant", lambda _: True)
    monkeypatch.setattr(survey, "direct_determinant", lambda _: None)
    monkeypatch.setattr(survey, "SETTLED_SECONDS", 0)
    monkeypatch.setattr(choose, "FAMILIES", [choose.Family("narrow", narrow.offer), *LAST_RESORT])
    rng, shared = np.random.default_rng(list(name.encode())), 0
    for filling in FILLINGS:
        array = shuffled(filled(name, 60 if filling is a_few_wide else 90, filling, rng), rng)
        report = report_of(array)
        assert_right(report, determinant(array), True)
        shared += len(eliminations(report)) > 1
    assert shared


def test_long_chains_are_proved_without_primes(report_of):
    chain = families.make("tridiagonal:20000")
    order = np.random.default_rng(0).permutation(20000)
    for matrix, residue in (
        (chain[order][:, order], by_recurrence(chain)),
        (families.make("cycle:20000"), 20000),
    ):
        report = report_of(matrix)
        assert (report.value % MODULUS, report.proved, report.primes) == (residue, True, 0)
        assert "fraction-free" in decisions(report)


def test_a_singular_half_ends_it(report_of, every_range_shared):
    matrix = families.make("pentadiagonal:6000").tolil()
    matrix[100:102] = 0
    matrix[100:102, 99:103] = [[1, 2, 3, 4], [2, 4, 6, 8]]
    assert_right(report_of(scipy.sparse.csr_array(matrix)), 0, True)


async def test_a_stopped_elimination_goes_on_from_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr("introdet._checkpoint.keeper._INTERVAL_SECONDS", 0.02)
    matrix, path = families.make("tridiagonal:100000"), tmp_path / "c"
    expected = by_recurrence(matrix)
    with trapped(tmp_path, stall, "kept"):
        await cancel_when(
            lambda: path.exists() and b'"order"' in path.read_bytes(), det, matrix, checkpoint=path
        )
    stopped, path = (
        decode(path.read_bytes()),
        path.rename(tmp_path / "no job waits under this name"),
    )
    ((key, facts),) = stopped.parts.items()
    with tasks_of("eliminate") as tasks:
        assert await det(matrix, checkpoint=path) % MODULUS == expected
    given = [front for task in tasks for front in task.arguments[3]]
    spans = {(front.start, front.stop) for front in facts.saved.fronts}
    assert spans and spans <= {(front.start, front.stop) for front in given}
    assert not eliminations(await det_report(matrix, checkpoint=path))

    # Fronts of another order must be passed over, since they would give a wrong value.
    wrong = [replace(front, digits=front.digits * 0) for front in facts.saved.fronts]
    foreign = replace(facts, saved=replace(facts.saved, order="0", fronts=tuple(wrong)))
    path.write_bytes(b"".join(encode(replace(stopped, parts={key: foreign}))))
    assert await det(matrix, checkpoint=path) % MODULUS == expected


async def test_a_deadline_and_a_dead_worker(tmp_path):
    matrix = families.make("tridiagonal:5000")
    for doubling in range(12):  # until the survey is over
        with trapped(tmp_path, stall, "eliminate") as trap, pytest.raises(DetTimeout) as late:
            await det(matrix, timeout=0.1 * 2**doubling)
        if trap.victims():
            break
    assert late.value.progress.phase == "direct"
    with trapped(tmp_path, die, "direct", times=1) as trap:
        value = await det(matrix)
    assert trap.victims() and value % MODULUS == by_recurrence(matrix)


async def test_it_fits_the_memory_limit_or_is_refused():
    matrix = families.make("tridiagonal:5000")
    async with open_engine(workers=1, memory_limit=2**23) as engine:
        report = await engine.det_report(matrix)
        assert report.value % MODULUS == by_recurrence(matrix) and eliminations(report)
        with pytest.raises(LimitExceeded, match="memory_limit"):
            await engine.det(families.make("tridiagonal:30000"))
