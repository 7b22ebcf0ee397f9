import numpy as np
import pytest

from benchmarks import families
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues import wiedemann
from introdet_engine.algorithms.residues.wiedemann import Wiedemann
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from tests.support.sparse_matrices import (
    KINDS,
    PRIMES,
    WIDEST_PRIMES,
    Abandoned,
    Impatient,
    case,
    sparse,
)


def residues(matrix, primes, monitor=None):
    method = Wiedemann.planned(matrix, is_symmetric(matrix, Monitor()))
    return method.residues(matrix, primes, monitor or Monitor())


@pytest.mark.parametrize("primes", [PRIMES, [2**22 + 15, *WIDEST_PRIMES]], ids=len)
@pytest.mark.parametrize("kind", KINDS)
def test_residues_agree_with_flint(kind, primes):
    _, matrix, expected = case(kind)
    assert residues(matrix, primes) == [expected % p for p in primes]


def test_spanning_trees_of_the_grid():
    matrix = sparse(families.grid(8, None).toarray())
    assert residues(matrix, PRIMES) == [126231322912498539682594816 % p for p in PRIMES]


@pytest.mark.parametrize("array", [2 * np.eye(6, dtype=int), np.triu(np.ones((5, 5), int))])
def test_unlucky_choices_are_retried_and_never_believed(array, monkeypatch):
    """With random numbers from −1 and 0, most preconditioners are singular or derogatory."""
    monkeypatch.setattr(wiedemann, "_RANDOM_LIMIT", 1)
    for prime in PRIMES:
        assert residues(sparse(array), [prime]) == [np.prod(np.diag(array))]


def test_small_primes_are_refused():
    with pytest.raises(ValueError, match="above"):
        residues(case("general")[1], [65537])


def test_progress_rises_to_one():
    class Recorder(Monitor):
        def step(self, fraction=None, phase=None):
            fractions.extend([] if fraction is None else [fraction])

    fractions = []
    residues(case("general")[1], PRIMES, Recorder())
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < 0.1 and 0.9 < fractions[-1] <= 1


def test_the_monitor_can_stop_it():
    with pytest.raises(Abandoned):
        residues(case("general")[1], PRIMES, Impatient(20))
