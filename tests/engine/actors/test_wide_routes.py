"""Which route wide entries take through the engine."""

import random
from fractions import Fraction

import pytest

from introdet import det_many_sync, det_report_sync
from introdet_engine.algorithms.arithmetic import lowest_terms
from introdet_engine.algorithms.exact.direct import quick_determinant
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.reports import TaskSpan
from tests.support.calls import trapped
from tests.support.matrices import dense_matrix, flint_det, needs_evaluation, wide_rows
from tests.support.reports import decisions
from tests.support.traps import stall

pytestmark = needs_evaluation


def tasks(report):
    return [span.task for span in report.timeline if isinstance(span, TaskSpan)]


def test_the_groups_of_primes_are_shared_among_the_workers(report_of):
    rows = [[3**90 * entry for entry in row] for row in wide_rows(50, 400)]
    report = report_of(rows)
    assert (report.value, report.proved, report.finished_by) == (flint_det(rows), True, "direct")
    assert sum(name.endswith(" primes") for name in tasks(report)) >= 2
    assert report.primes < 50 * 410 / 47  # the rows' gcds took none


def test_a_small_determinant_is_left_to_early_termination(report_of):
    rows = wide_rows(24, 4000)
    rows[5] = [a - b for a, b in zip(rows[0], rows[1], strict=True)]
    report = report_of(rows)
    assert (report.value, "recombination" in tasks(report)) == (0, False)


def test_moderate_work_stays_in_the_process():
    rows = wide_rows(45, 400)
    report = det_report_sync(rows)
    assert (report.value, tasks(report)) == (flint_det(rows), ["direct"])


def test_a_long_gcd_goes_to_a_worker(report_of, monkeypatch):
    monkeypatch.setattr(lowest_terms, "_SHORT_BITS", 1000)
    a, b, c = (random.Random(seed).getrandbits(20_000) for seed in range(3))
    rows, expected = [[Fraction(a, b), 1], [0, Fraction(b, c)]], Fraction(a, c)
    report = report_of(rows)
    assert (report.value, tasks(report)[-1]) == (expected, "lowest terms")
    assert det_many_sync([rows]) == [expected]


@pytest.mark.parametrize("bits", [65, 72, 79])
def test_entries_just_beyond_int64_are_lifted_in_compiled_code(bits, monkeypatch):
    monkeypatch.delattr("introdet_engine.algorithms.exact.evaluation.evaluated_determinant")
    rows = wide_rows(81, bits)
    rows[0][:6] = 2**79 - 2**64, -(2**79), 2**63, -(2**63), 2**32, -1
    for last in (rows[-1], rows[0], [3 * (entry >> 2) for entry in rows[-1]]):
        rows[-1] = last
        assert quick_determinant(dense_matrix(rows)).function(Monitor()) == flint_det(rows)


def test_an_evaluation_that_falls_behind_gives_way_to_the_others(report_of, tmp_path, monkeypatch):
    monkeypatch.setattr("introdet_engine.policy.auto._LEAST_WATCH_SECONDS", 0)
    rows = wide_rows(40, 1500)
    with trapped(tmp_path, stall, "group_images") as trap:
        report = report_of(rows)
    assert report.value == flint_det(rows) and trap.victims()
    assert "stop evaluation" in decisions(report) and report.finished_by != "direct"
