"""The entrywise halves of a step of numeric lifting, on several strips and threads."""

import numpy as np
import pytest

from introdet_engine.algorithms.arithmetic.digits import from_digits
from introdet_engine.kernels.dense.team import gather
from introdet_engine.kernels.lifting import next_residual, round_digits

LENGTH = 9001


@pytest.fixture
def team():
    return gather(10**9, 3)


@pytest.mark.parametrize("bad", [2.0**19 + 1, -(2.0**19) - 1, np.nan, np.inf])
def test_a_step_notices_one_entry_beyond_its_limit(bad, team):
    block, halves = np.full((2, LENGTH), 2.0**19 - 0.125), np.empty((2, 2, LENGTH))
    rounded = block.copy()
    assert round_digits(rounded, 2, 2**20, 2**10, halves, team) and (rounded == 2**20).all()
    assert (halves[0] == 2**10).all() and not halves[1].any()
    assert next_residual(block[:, None], rounded[:, None], 8, 2**22, 2**16, team)
    block[1, -1] = bad
    assert not next_residual(block[:, None], rounded[:, None], 8, 2**22, 2**16, team)
    assert not round_digits(block, 2, 2**20, 2**10, halves, team)


@pytest.mark.parametrize("limbs", [1, 3])
def test_the_next_residual_is_exact_and_carried(limbs, team):
    residual, product = np.random.default_rng(0).integers(-(2**30), 2**30, (2, 2, limbs, LENGTH))
    expected = from_digits((2**10 * residual - product).swapaxes(0, 1), 2**16)
    out = product.astype(float)
    assert next_residual(residual.astype(float), out, 2**10, 2**40, 2**16, team)
    assert np.array_equal(from_digits(out.swapaxes(0, 1), 2**16), expected)
    assert np.abs(out[:, :-1]).max(initial=0) <= 2**15
