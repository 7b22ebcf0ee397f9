"""What it takes to get a report from the workers, and what every report must satisfy."""

from introdet_engine.algorithms.exact.direct import direct_determinant
from introdet_engine.reports import Decision, TaskSpan
from tests.support.matrices import dense_matrix


def engine_size(make, strategy, small):
    """A size at which `make(n)` reaches the workers: "auto" settles small matrices directly."""
    sizes = (small, 48, 80, 130, 210)
    if strategy != "auto":
        return small
    return next(n for n in sizes if direct_determinant(dense_matrix(make(n))) is None)


def assert_right(report, expected, proof=False):
    assert report.value == expected
    assert report.divisor > 0 and expected % report.divisor == 0
    assert report.proved == (report.error_bound == 0)
    assert report.proved == (report.finished_by != "early_termination")
    assert report.error_bound <= (0 if proof else 2**-64)


def actors(report):
    return {entry.actor for entry in report.timeline if isinstance(entry, TaskSpan)}


def decisions(report):
    entries = (entry for entry in report.timeline if isinstance(entry, Decision))
    return "\n".join(f"{entry.decision}: {entry.reason}" for entry in entries)
