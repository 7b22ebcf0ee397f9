import numpy as np
import pytest
from flint import nmod_mat

from benchmarks import families
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import Elimination
from introdet_engine.algorithms.structure.fronts import Limits, analyse
from introdet_engine.algorithms.structure.symmetry import is_symmetric
from tests.support.sparse_matrices import (
    KINDS,
    PRIMES,
    WIDEST_PRIMES,
    Abandoned,
    Impatient,
    case,
    determinant,
    scattered,
    side_by_side,
    sparse,
)

TINY_PRIMES = [3, 5, 7, 11, 13, 17, 19, 23, 29]


def planned(matrix, memory=2**30, lanes=8):
    fronts = analyse(matrix, is_symmetric(matrix, Monitor()), Limits(), Monitor())
    for part in vars(fronts).values():
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
    return Elimination.planned(matrix, fronts, memory, lanes)


def check(matrix, expected, primes):
    for lanes, some in ((8, primes), (1, primes[::3])):
        found = planned(matrix, lanes=lanes).residues(matrix, some, Monitor())
        assert found == [expected % p for p in some]


@pytest.mark.parametrize("primes", [PRIMES, TINY_PRIMES, [3, *WIDEST_PRIMES]], ids=len)
@pytest.mark.parametrize("kind", KINDS)
def test_residues_agree_with_flint(kind, primes):
    check(*case(kind)[1:], primes)


@pytest.mark.parametrize("symmetric", [False, True])
def test_pivots_that_vanish_all_the_time(symmetric):
    rng = np.random.default_rng(1)
    for _ in range(120):
        n = int(rng.integers(2, 130))
        array = scattered(n, rng.uniform(1, 6), rng, top=1) + np.diag(rng.random(n) < 0.95)
        if symmetric:
            array = np.triu(array) + np.triu(array, 1).T
        check(sparse(array), determinant(array), [*TINY_PRIMES[:7], PRIMES[0], 3])


def test_spanning_trees_of_the_grid():
    check(sparse(families.grid(8, None).toarray()), 126231322912498539682594816, PRIMES)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("gaps", [[0] * 8, PRIMES[:8]], ids=["singular", "one clique a prime"])
def test_more_delayed_pivots_than_a_front_has_room_for(gaps, symmetric):
    """Cliques hang on one hub, and each is singular modulo its gap."""
    cliques = [np.ones((12, 12), int) + np.diag([gap, *range(11)]) for gap in gaps]
    array = side_by_side(np.array([[1]]), *cliques)
    array[0, 1::12] = 1
    array[1::12, 0] = 1 if symmetric else 2
    check(sparse(array), determinant(array), PRIMES)


@pytest.mark.parametrize("hidden", [0, 40])
def test_short_of_memory_wiedemann_takes_over_from_many_delays(hidden):
    """A dense block of rank 60 − hidden, which only its border makes nonsingular."""
    rng = np.random.default_rng(2)
    factor = rng.integers(1, 9, (60, 60 - hidden))
    array = side_by_side(factor @ factor.T, rng.integers(1, 9, (150, 150)))
    array[:60, 60:110] = rng.integers(1, 9, (60, 50))
    array[60:110, :60] = rng.integers(1, 9, (50, 60))
    matrix, expected = sparse(array), determinant(array)
    method = planned(matrix, memory=0)
    assert method.cost.memory < planned(matrix).cost.memory
    assert method.residues(matrix, PRIMES, Monitor()) == [expected % p for p in PRIMES]
    if hidden:
        with pytest.raises(ValueError, match="Wiedemann"):
            method.residues(matrix, [65537], Monitor())


@pytest.mark.parametrize("prime", [PRIMES[0], WIDEST_PRIMES[0]])
@pytest.mark.parametrize("symmetric", [False, True])
def test_sums_that_would_overflow_are_reduced_in_time(symmetric, prime):
    """Every product of L and U is about (p/2)², and of one sign."""
    n, half = 600 if prime == PRIMES[0] else 150, prime // 2
    steps = np.minimum.outer(np.arange(n), np.arange(n))
    array = (steps * (half * half % prime) + np.where(np.eye(n), 1, half)) % prime
    array[0, -1] += not symmetric
    check(sparse(array), int(nmod_mat(array.tolist(), prime).det()), [prime])


@pytest.mark.parametrize(
    "kind", ["grid", "general", "disconnected", "zero diagonal", "star", "dense", "2I"]
)
def test_nested_dissection_gives_the_same_residues(kind, monkeypatch):
    monkeypatch.setenv("INTRODET_SHRINK", "200")  # so the pieces are cut again and again
    _, matrix, expected = case(kind)
    symmetric = is_symmetric(matrix, Monitor())
    fronts = analyse(matrix, symmetric, Limits(dissection_seconds=1), Monitor())
    assert (fronts is None) == (kind == "2I")
    if fronts is not None:
        found = Elimination.planned(matrix, fronts, 2**30).residues(matrix, PRIMES, Monitor())
        assert found == [expected % p for p in PRIMES]


def test_nested_dissection_saves_work_on_a_cube_and_keeps_to_its_limits():
    matrix = sparse(families.cube(12, None).toarray())

    def fronts(**limits):
        return analyse(matrix, True, Limits(**limits), Monitor())

    assert fronts(dissection_seconds=1).products < 0.8 * fronts().products
    assert fronts(dissection_seconds=1e-4) is None
    assert fronts(dissection_seconds=1, memory=15 * 10**5) is None


def test_many_siblings_do_not_pile_up():
    array = 5 * np.eye(400, dtype=int)
    array[:30, 30:] = array[30:, :30] = 1
    array[:30, :30] += 1
    matrix = sparse(array)
    assert planned(matrix).fronts.stack_cells(30) < 20 * 60**2
    check(matrix, 5**399 * 5 + 5**398 * 30 * (5 - 370), PRIMES)


@pytest.mark.parametrize("limits", [Limits(products=1e3), Limits(visits=100), Limits(memory=1e4)])
def test_the_analysis_gives_up_at_its_limits(limits):
    assert analyse(case("general")[1], False, limits, Monitor()) is None


@pytest.mark.parametrize("prime", [2, 2**26 + 15])
def test_unsuitable_primes_are_refused(prime):
    with pytest.raises(ValueError, match=r"odd primes|too large"):
        check(*case("general")[1:], [prime])


def test_the_monitor_can_stop_the_kernel():
    matrix = sparse(np.random.default_rng(0).integers(1, 9, (400, 400)))
    with pytest.raises(Abandoned):
        planned(matrix).residues(matrix, PRIMES[:1], Impatient(2))


def test_holes_in_the_diagonal_do_not_widen_a_band():
    array = families.make("band25:400").toarray()
    assert not array.diagonal().all()
    matrix = sparse(array)
    assert np.median(np.diff(planned(matrix).fronts.border_starts)) <= 13
    check(matrix, determinant(array), PRIMES)
