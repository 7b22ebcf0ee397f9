"""Checkpoints of rational matrices and of wide entries."""

import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from introdet import det_report
from introdet._checkpoint.layout import decode
from introdet_engine.planning.batch_sizing import BatchSizing
from tests.support.calls import cancel_when, trapped
from tests.support.matrices import flint_det, flint_fraction_det, needs_evaluation, wide_rows
from tests.support.traps import stall

# Release 0.1.0 wrote it in two calls that timed out: "auto", which first took gcds out of the
# columns, and "cra", which takes the matrix whole.
pytestmark = pytest.mark.usefixtures("by_the_actors")

STORED = Path(__file__).with_name("rational_version_1.checkpoint")


def stored_matrix(n=64):
    def entry(i, j):
        return Fraction(
            (pow(3, i * i * n + j**3 + i * j, 10007) - 5003) * (j % 5 + 1), i + 3 * j + 1
        )

    return [[entry(i, j) for j in range(n)] for i in range(n)]


@pytest.mark.parametrize("strategy", ["auto", "cra"])
def test_a_released_checkpoint_of_a_rational_matrix_is_used(strategy, report_of, steer, tmp_path):
    steer()  # without evaluation, which might end sooner than the stored primes would
    path, rows = Path(shutil.copy(STORED, tmp_path)), stored_matrix()
    saved = decode(path.read_bytes())
    (key,) = saved.parts.keys() - {saved.digest} if strategy == "auto" else [saved.digest]
    report = report_of(rows, checkpoint=path, proof=True, strategy=strategy)
    assert (report.value, report.finished_by) == (flint_fraction_det(rows), "bound")
    parts = decode(path.read_bytes()).parts
    before, after = saved.parts[key].primes, parts[key].primes
    assert parts.keys() == saved.parts.keys()
    assert 0 < len(before) < len(after) <= len(before) + report.primes
    assert report.solves or after[: len(before)] == before


@needs_evaluation
@pytest.mark.parametrize(("n", "bits"), [(4, 300_000), (20, 2500)])
async def test_an_evaluation_goes_on_where_it_was_stopped(n, bits, tmp_path, monkeypatch):
    monkeypatch.setattr(BatchSizing, "equal_tasks", lambda *_: 6)
    monkeypatch.setattr("introdet._checkpoint.keeper._INTERVAL_SECONDS", 0.02)
    rows, path, seen = wide_rows(n, bits), tmp_path / "checkpoint", []
    with trapped(tmp_path, stall, "group_images", spare=1):
        await cancel_when(
            lambda: seen and seen[-1].phase == "direct" and b'"runs"' in path.read_bytes(),
            det_report,
            rows,
            checkpoint=path,
            on_progress=seen.append,
        )
    path = path.rename(tmp_path / "no job waits under this name")
    (facts,) = decode(path.read_bytes()).parts.values()
    left = facts.saved.shape.groups - sum(len(some.groups) for some in facts.saved.images)
    assert 0 < left < facts.saved.shape.groups
    for primes in (4 * left, 0):
        report = await det_report(rows, checkpoint=path)
        assert (report.value, report.proved, report.primes) == (flint_det(rows), True, primes)
