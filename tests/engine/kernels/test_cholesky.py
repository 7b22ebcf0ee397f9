"""The Cholesky kernel has the backward error that the tight bound counts on."""

import numpy as np
import pytest

from introdet_engine.kernels.dense.cholesky import factor_strip

SCALE_BITS = 200  # every float below is a whole multiple of 2⁻²⁰⁰


def exactly(floats):
    return np.frompyfunc(int, 1, 1)(np.ldexp(floats, SCALE_BITS))


@pytest.mark.parametrize(("height", "width"), [(1, 1), (5, 40), (16, 16), (17, 50), (49, 70)])
def test_the_backward_error_is_small_entry_by_entry(height, width):
    """The triangles are so ill conditioned that multiplying by their inverses would fail this."""
    rng = np.random.default_rng(height)
    rows = rng.standard_normal((width, width)) * np.logspace(0, -30, width)
    gram = rows @ rows.T
    gram += 1e-13 * np.diag(gram.diagonal())
    strip = gram[:height].copy()
    assert factor_strip(strip)
    factor = exactly(np.triu(strip))
    error = factor[:, :height].T @ factor - (exactly(gram[:height]) << SCALE_BITS)
    allowed = (height + 2) * (abs(factor[:, :height]).T @ abs(factor))
    assert np.triu(abs(error) << 53 > allowed).sum() == 0


@pytest.mark.parametrize("place", [0, 15, 16, 39])
@pytest.mark.parametrize("pivot", [0, -1, np.nan, np.inf])
def test_a_pivot_that_is_not_a_positive_number_is_reported(place, pivot):
    strip = np.eye(40)
    strip[place, place] = pivot
    assert not factor_strip(strip)
