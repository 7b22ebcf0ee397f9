import math
import random

import pytest
from flint import fmpz

from introdet_engine.algorithms.arithmetic.product_tree import product
from tests.support.sparse_matrices import Abandoned, Impatient


@pytest.mark.parametrize("count", [0, 1, 2, 16, 17, 500])
@pytest.mark.parametrize("widths", [[3], [3, 64, 2000], [400]])
def test_factors_of_any_sizes_and_signs(count, widths):
    rng = random.Random(count)
    factors = [2 * rng.getrandbits(rng.choice(widths)) - 5 for _ in range(count)]
    assert product(iter(factors)) == product(map(fmpz, factors)) == math.prod(factors)
    assert product([*factors, 0, *factors]) == 0


def test_a_long_product_can_be_stopped():
    with pytest.raises(Abandoned):
        product(range(1, 50000), Impatient(3))
