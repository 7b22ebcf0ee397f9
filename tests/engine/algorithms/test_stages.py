"""Long tasks say how far the whole of them is."""

import random
from itertools import pairwise

import numpy as np
import pytest

from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.divisors.block_solve import SolveRequest, solve_block
from introdet_engine.algorithms.exact.null_vector import prove_singular
from introdet_engine.algorithms.exact.rational_solution import SolutionRequest, solve_exactly
from introdet_engine.algorithms.exact.storjohann import storjohann_determinant
from introdet_engine.algorithms.lifting.dense_system import DenseSolving
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.stages import Stages
from tests.support.matrices import dense_matrix, uniform

SOLVING = DenseSolving(Cost(1e-3, 0), 1e-6)


class Shares(Monitor):
    def __init__(self):
        self.shares = []

    def step(self, fraction=None, phase=None):
        if fraction is not None:
            self.shares.append(self.span[0] + fraction * (self.span[1] - self.span[0]))


def test_phases_divide_the_span_of_the_phase_around_them():
    monitor = Monitor()
    outer = Stages(monitor)
    outer.begin(1, 3)
    outer.begin(2, 1)
    Stages(monitor).begin(10, 10)
    assert monitor.span == (0.25, 0.5)
    outer.begin(1)
    assert monitor.span == (0.75, 1)


def test_a_forecast_that_grows_sets_the_share_back():
    monitor = Monitor()
    stages = Stages(monitor)
    stages.begin(1, 1)
    stages.begin(0, 3)
    assert monitor.span == (0.25, 0.25)


@pytest.mark.parametrize("task", ["block", "block again", "solution", "null vector", "fallback"])
def test_the_share_of_a_task_rises_by_small_steps_to_its_end(task):
    rows, monitor = np.array(uniform(60, 60, 2**20, random.Random(0)), object), Shares()
    if task == "null vector":
        rows = rows[:, 1:] @ np.array(uniform(59, 60, 2**20, random.Random(1)), object)
    matrix = dense_matrix(rows.tolist())
    bits = measure_lines(matrix)[0].bound_bits
    if task == "solution":
        request, sides = SolutionRequest(1, bits, 0, 0, 2**30), np.eye(9, 60, dtype=object)
        solve_exactly(matrix, SOLVING, request, sides, None, monitor)
    elif task == "null vector":
        prove_singular(matrix, bits, 0, monitor)
    elif task == "fallback":
        storjohann_determinant(matrix, 0, monitor)
    else:
        request = SolveRequest(4, 12, bits, 0, 0, 2**30 if task == "block" else 0)
        solve_block(matrix, SOLVING, request, None, monitor)
    changes = [after - before for before, after in pairwise([0, *monitor.shares, 1])]
    setback = 0.5 if task == "fallback" else 0.1  # it cannot know that a round will be its last
    assert -setback < min(changes) and max(changes) < 0.5
    assert 0 <= min(monitor.shares) <= max(monitor.shares) <= 1 + 1e-9
