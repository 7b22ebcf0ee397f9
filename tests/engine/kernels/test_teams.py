"""Products that a team shares, on cores of its own and on too few."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numpy as np
import pytest

from introdet_engine.kernels.dense import blas, team


def on_a_new_thread(function):
    """What a thread is given stays with it, so this leaves the other tests as they were."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function).result()


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("threads", [2, 3, 4, 6])
@pytest.mark.parametrize("shape", [(150, 140, 170), (3, 700, 1001), (1001, 700, 3), (25, 4000, 25)])
def test_tiles_make_up_the_whole_product_in_any_layout(shape, threads, kind):
    rng, (height, depth, width) = np.random.default_rng(1), shape
    left, right = rng.integers(-9, 9, (height, depth)), rng.integers(-9, 9, (depth, width))
    start = rng.integers(-9, 9, (height, width + 5))
    expected = start.copy()
    expected[:, 2:-3] = 2 * start[:, 2:-3] - left @ right

    def multiply():
        blas.use_threads(threads)
        for left_order, right_order in ("CC", "CF", "FC", "FF"):
            out = start.astype(kind)
            operands = left.astype(kind, left_order), right.astype(kind, right_order)
            blas.gemm(*operands, out[:, 2:-3], -1, 2)
            assert (out == expected).all()

    on_a_new_thread(multiply)


@pytest.mark.parametrize("error", [RuntimeError, MemoryError])
def test_a_product_is_made_though_no_assistant_can_be_called(error, monkeypatch):
    submit, ones, total = Mock(side_effect=error), np.ones((200, 200)), np.zeros((200, 200))
    monkeypatch.setattr(team, "_assistants", Mock(submit=submit))

    def multiply():
        blas.use_threads(2)
        blas.gemm(ones, ones, total)

    on_a_new_thread(multiply)
    assert submit.called and (total == 200).all()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs an affinity mask")
def test_assistants_that_are_crowded_out_leave_no_work_undone():
    program = """
import os
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import numpy as np
from introdet_engine.kernels.dense import blas
blas.use_threads(8)
ones, total = np.ones((400, 400)), np.zeros((400, 400))
for _ in range(50):
    blas.gemm(ones, ones, total, 1, 1)
print(np.unique(total))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[20000.]\n"
