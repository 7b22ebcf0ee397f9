"""What a program pickled under an earlier release still loads."""

import pickle
from pathlib import Path

from introdet import Report


def test_a_report_of_release_0_1_0():
    report = pickle.loads(Path(__file__).with_name("report_0.1.0.pickle").read_bytes())
    assert isinstance(report, Report)
    assert (report.value, report.proved) == (18, True)
    assert any(getattr(entry, "actor", None) == "cra" for entry in report.timeline)
