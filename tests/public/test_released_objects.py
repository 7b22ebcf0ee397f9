"""What a program pickled under an earlier release still loads."""

import pickle
from fractions import Fraction
from pathlib import Path

import pytest

from introdet import DetTimeout, Progress, Report, SingularMatrix, det_report_sync
from introdet._checkpoint.layout import decode, encode
from tests.support.matrices import flint_det


def test_a_report_of_release_0_1_0():
    report = pickle.loads(Path(__file__).with_name("report_0.1.0.pickle").read_bytes())
    assert isinstance(report, Report)
    assert (report.value, report.proved) == (18, True)
    assert any(getattr(entry, "actor", None) == "cra" for entry in report.timeline)


@pytest.fixture
def pickled():
    """Objects of release 0.2.0. Its checkpoints hold what the files of version 2 do."""
    return pickle.loads(Path(__file__).with_name("objects_0.2.0.pickle").read_bytes())


def test_the_results_of_release_0_2_0(pickled):
    assert pickled["report"].as_dict()["value"] == "-1"
    assert pickled["solution"].fractions() == [Fraction(3, 5), Fraction(-1, 5)]
    assert type(pickled["singular"]) is SingularMatrix


def test_the_progress_and_timeout_of_release_0_2_0(pickled):
    progress, late = pickled["progress"], pickled["timeout"]
    assert progress == Progress("queued", 0.0, progress.elapsed, 0, 0, 0, 0.0, None)
    assert type(late) is DetTimeout and str(late) == "2 determinants were ready"
    assert (late.progress, late.results, late.advanced) == (progress, [3, -2], True)


@pytest.mark.parametrize("name", ["lifting", "fronts", "images", "factors", "solution"])
def test_a_checkpoint_of_release_0_2_0_loses_nothing(pickled, name):
    stored = decode(
        (Path(__file__).parent / f"checkpoint/version_2/{name}.checkpoint").read_bytes()
    )
    assert b"".join(encode(pickled["checkpoints"][name]._saved)) == b"".join(encode(stored))


@pytest.mark.parametrize("name", ["lifting", "empty"])
def test_a_checkpoint_of_release_0_2_0_resumes_and_pickles_again(pickled, name):
    rows = [[pow(5, i * i * 60 + j**3 + i * j, 10007) - 5003 for j in range(60)] for i in range(60)]
    checkpoint = pickled["checkpoints"][name]
    options = {"strategy": "bonus", "proof": True}
    assert det_report_sync(rows, checkpoint=checkpoint, **options).value == flint_det(rows)
    again = det_report_sync(rows, checkpoint=pickle.loads(pickle.dumps(checkpoint)), **options)
    assert (again.value, again.primes, again.solves) == (flint_det(rows), 0, 0)
