import numpy as np
import pytest

from benchmarks import families
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.wide_rows import spread_wide_rows
from introdet_engine.planning.choose import Keeps
from introdet_engine.planning.survey import Terms, survey
from tests.support.questions import flint_factors
from tests.support.sparse_matrices import determinant, general, sparse, widened

WIDE = [2**29, -(2**31), 2**47 - 1, -(2**63), 2**63, 2**64 - 2**15, -(3**100), 2**160]


@pytest.mark.parametrize("seed", range(12))
def test_the_determinant_stays_and_the_entries_shrink(seed):
    rng = np.random.default_rng(seed)
    array = general(45, rng).astype(object)
    for value in rng.choice(np.array(WIDE, object), 4):
        array[rng.integers(3), rng.integers(45)] = value
    spread = spread_wide_rows(sparse(array))
    assert spread.entries.bits <= 17
    assert spread.entries.nonzero_count == len(spread.entries)
    assert determinant(spread.to_dense().objects()) == determinant(array)


@pytest.mark.parametrize("seed", range(4))
def test_the_invariant_factors_stay(seed):
    array = np.random.default_rng(seed).choice([-6, 2, 4, 12], (5, 5)).astype(object)
    array[1] *= 6**14
    spread = spread_wide_rows(sparse(array)).to_dense().objects().tolist()
    assert flint_factors(spread) == [1] * (len(spread) - 5) + flint_factors(array.tolist())


def test_small_entries_and_wide_ones_everywhere_are_left_alone():
    array = general(30, np.random.default_rng(0))
    assert spread_wide_rows(sparse(array)) is None
    assert spread_wide_rows(sparse(widened(array, 40))) is None
    array = array.astype(object)
    array[0, 0] = 3**1000
    assert spread_wide_rows(sparse(array)) is None


def test_the_survey_spreads_one_wide_entry():
    array = families.make("cubic:1500").toarray().astype(object)
    array[7, 7] = 3**600
    (part,) = survey(sparse(array), Terms(Keeps.DETERMINANT, 2**30), 1, Monitor()).parts
    assert part.matrix.n > len(array)
    assert part.plan.entry_bits <= 17
