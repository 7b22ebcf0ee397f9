"""Elimination over a tree of cuts, against FLINT, with any leaves and wherever it stops."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse

from introdet._inputs import take_in
from introdet_engine.algorithms.exact import narrow
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure import skyline
from introdet_engine.planning.offers.narrow import offer
from introdet_engine.planning.offers.offer import Block
from tests.support.narrow_matrices import FILLINGS, PATTERNS, band, digits, filled, signs, words
from tests.support.sparse_matrices import Abandoned, Impatient, determinant, shuffled, sparse


def offered(matrix, memory=2**32):
    found = offer(Block(matrix, 0, memory, Monitor()))
    return found and found.order


def method_for(matrix):
    return offered(matrix).elimination


@pytest.mark.parametrize("leaf_bits", [0, 12, 256])
@pytest.mark.parametrize("name", PATTERNS)
def test_every_shape_in_any_order(name, leaf_bits, monkeypatch):
    monkeypatch.setattr(skyline, "_LEAF_BITS", leaf_bits)
    rng = np.random.default_rng([leaf_bits, *name.encode()])
    for filling in FILLINGS:
        array = filled(name, int(rng.integers(20, 40)), filling, rng)
        for form in (array, shuffled(array, rng)):
            assert method_for(sparse(form)).determinant(Monitor()) == determinant(form)


def test_vanishing_pivots_are_delayed_or_prove_singularity(monkeypatch):
    rng, singular = np.random.default_rng(0), 0
    for trial in range(600):
        monkeypatch.setattr(skyline, "_LEAF_BITS", trial % 5 * 3)
        name = list(PATTERNS)[trial % len(PATTERNS)]
        array = filled(name, int(rng.integers(19, 26)), signs, rng)
        kept = np.eye(len(array), dtype=bool) | (rng.random(array.shape) < 0.8)
        array = shuffled(array if name == "hollow" else array * kept, rng)
        expected = determinant(array)
        singular += not expected
        assert method_for(sparse(array)).determinant(Monitor()) == expected
    assert 50 < singular < 500


@pytest.mark.parametrize("transposed", [False, True])
def test_singular_branches_do_not_pile_up_in_a_front(transposed):
    """Each pair of equal rows leaves a line that only the hub could give a pivot."""
    array = np.kron(np.eye(300, dtype=int), np.ones((2, 2), int))
    array[0], array[:, 0] = 1, np.arange(1, 601)
    method = method_for(sparse(array.T if transposed else array))
    half = method.tree.halves(method.tree.root)[0]
    front = narrow.eliminate(method, half, (), False, Monitor())
    assert front.singular and not front.restored(Monitor()).rows


@pytest.mark.parametrize(
    ("name", "most_lines"),
    [("tridiagonal", 6), ("periodic", 6), ("star", 4), ("caterpillar", 8), ("binary tree", 16)],
)
def test_fronts_stay_small_when_the_vertices_are_renamed(name, most_lines):
    rng = np.random.default_rng(0)
    array, order = filled(name, 1000, digits, rng), rng.permutation(1000)
    tree = method_for(sparse(array[order][:, order])).tree
    assert tree.lines.max() <= most_lines


class StopsAtFirstKeep(Monitor):
    kept = None

    def keep(self, partial):
        self.kept = partial
        raise Abandoned


@pytest.mark.parametrize("name", ["periodic", "hollow", "tree"])
def test_it_finishes_if_stopped_after_every_advance(name, monkeypatch):
    """The entries are so wide that it is stopped between the rows of one pivot."""
    monkeypatch.setattr(narrow, "_KEEP_SECONDS", -1)
    rng = np.random.default_rng(1)
    small = shuffled(filled(name, 12, digits, rng), rng)
    method = method_for(sparse(small.astype(object) << 30_000))
    known, stops = (), 0
    while True:
        try:
            root = narrow.eliminate(method, method.tree.root, known, True, at := StopsAtFirstKeep())
            break
        except Abandoned:
            known, stops = at.kept, stops + 1
    assert method.skyline.sign * root.signed_minor == determinant(small) << 12 * 30_000 != 0
    assert stops > len(method.tree.starts)


def test_a_mesh_and_a_full_matrix_are_not_narrow():
    line = scipy.sparse.csr_array(band(80, 1, 1).astype(int))
    for source in (scipy.sparse.kron(line, line), np.ones((30, 30), int)):
        assert offered(take_in(source)[0]) is None


def test_it_can_be_abandoned():
    method = method_for(sparse(filled("wider", 300, digits, np.random.default_rng(0))))
    with pytest.raises(Abandoned):
        method.determinant(Impatient(3))


@pytest.mark.parametrize("name", ["tridiagonal", "wider", "tree", "bordered"])
def test_planning_keeps_to_its_memory_and_refuses_less(name):
    rng = np.random.default_rng(0)
    matrix = sparse(shuffled(filled(name, 1200, digits, rng), rng))
    tracemalloc.start()
    found = offered(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found and peak <= skyline.skyline_memory(matrix)
    assert offered(matrix, peak) is None


@pytest.mark.parametrize("name", ["tridiagonal", "wider", "tree", "bordered"])
def test_elimination_keeps_to_its_memory(name, monkeypatch):
    monkeypatch.setattr(narrow, "fmpz", int)  # FLINT's allocations are not traced
    found = offered(sparse(filled(name, 100, words, np.random.default_rng(0))))
    tracemalloc.start()
    found.elimination.determinant(Monitor())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= found.cost.memory


class Fractions(Monitor):
    def __init__(self):
        self.seen = []

    def step(self, fraction=None, phase=None):
        if fraction is not None:
            self.seen.append(fraction)


@pytest.mark.parametrize("halves_known", [False, True])
def test_progress_runs_through_the_work_that_is_left(halves_known):
    rng = np.random.default_rng(0)
    bands = [rng.integers(1, 2**40, 600 - abs(offset)) for offset in range(-5, 6)]
    array = scipy.sparse.diags_array(bands, offsets=range(-5, 6), dtype=np.int64).toarray()
    method, monitor = method_for(sparse(array + np.eye(600, k=595, dtype=int))), Fractions()
    halves = method.tree.halves(method.tree.root) if halves_known else ()
    known = [narrow.eliminate(method, half, (), False, Monitor()) for half in halves]
    narrow.eliminate(method, method.tree.root, known, False, monitor)
    assert monitor.seen == sorted(monitor.seen)
    assert np.diff([0, *monitor.seen, 1]).max() < 0.3
