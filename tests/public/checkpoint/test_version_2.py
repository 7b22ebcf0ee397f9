"""Files that release 0.2.0 wrote in calls that were stopped, one for each kind of progress."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from flint import fmpz_mat

from introdet import det_report, invariant_factors, solve
from introdet._checkpoint.container import MAGIC
from introdet._checkpoint.layout import decode
from tests.support.calls import tasks_of
from tests.support.matrices import flint_det, needs_evaluation

pytestmark = pytest.mark.usefixtures("by_the_actors")

FOLDER = Path(__file__).with_name("version_2")


def dense(n=60):
    return [[pow(5, i * i * n + j**3 + i * j, 10007) - 5003 for j in range(n)] for i in range(n)]


def band(n=4000):
    """Its determinant is n + 1."""
    return scipy.sparse.diags_array([-1, 2, -1], offsets=[-1, 0, 1], shape=(n, n), dtype=np.int64)


def wide(n=20):
    return [[pow(3, 5000 + i * i * n + j**3 + i * j, 7**900) for j in range(n)] for i in range(n)]


def divisibility(n=60):
    """Smith's matrix of gcds is equivalent to the diagonal of Euler's totients."""
    return [[math.gcd(i, j) for j in range(1, n + 1)] for i in range(1, n + 1)]


@pytest.fixture
def stored(tmp_path):
    def copy(name):
        path = Path(shutil.copy(FOLDER / f"{name}.checkpoint", tmp_path))
        assert path.read_bytes()[len(MAGIC)] == 2
        return path, decode(path.read_bytes())

    return copy


async def test_residues_and_a_lifting(stored):
    path, saved = stored("lifting")
    (facts,), value = saved.parts.values(), flint_det(dense())
    assert facts.primes and facts.lifting.count and saved.seed
    assert (value - facts.divisor * facts.cofactor.residue) % math.prod(facts.primes) == 0
    report = await det_report(dense(), strategy="bonus", proof=True, checkpoint=path)
    assert (report.value, report.proved) == (value, True)


async def test_the_fronts_of_a_band(stored, monkeypatch):
    """The survey runs here, so that it can be made to leave so short a band to the actors."""
    monkeypatch.setattr("introdet_engine.planning.survey.is_instant", lambda _: True)
    monkeypatch.setattr("introdet_engine.planning.survey.SETTLED_SECONDS", 0)
    path, saved = stored("fronts")
    (facts,) = saved.parts.values()
    with tasks_of("eliminate") as tasks:
        assert (await det_report(band(), checkpoint=path)).value == 4001
    given = [front for task in tasks for front in task.arguments[3]]
    assert facts.saved.fronts[0].stop in {front.stop for front in given}


@needs_evaluation
async def test_the_images_of_wide_entries(stored):
    path, saved = stored("images")
    (facts,) = saved.parts.values()
    left = facts.saved.shape.groups - sum(len(some.groups) for some in facts.saved.images)
    report = await det_report(wide(), checkpoint=path)
    assert report.value == flint_det(wide())
    assert 0 < report.primes == 4 * left < 4 * facts.saved.shape.groups


async def test_some_invariant_factors(stored):
    path, saved = stored("factors")
    known = saved.parts[f"invariant factors of {saved.digest}"].factors
    expected = fmpz_mat(divisibility()).snf().entries()[::61]
    assert 1 < math.prod(known) < math.prod(expected)
    assert await invariant_factors(divisibility(), checkpoint=path) == expected


async def test_the_lifting_of_a_solution(stored):
    path, saved = stored("solution")
    assert saved.parts[f"solution of {saved.digest}"].lifting.count
    numerators, denominator = await solve(dense(), list(range(60)), checkpoint=path)
    assert np.array_equal(
        np.array(dense(), object) @ numerators, np.arange(60, dtype=object) * denominator
    )
