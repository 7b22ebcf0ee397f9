"""Recurrences in digits, against the same steps in Python's integers."""

import random

import numpy as np
import pytest

from introdet_engine.algorithms.arithmetic.recurrence import Recurrence
from introdet_engine.algorithms.monitor import Monitor

GIVEN, KEPT = 21, 5


def random_recurrence(largest, rng):
    values, starts, sources, coefficients = (
        list(np.eye(GIVEN, dtype=int).astype(object)),
        [0],
        [],
        [],
    )
    for _ in range(150):
        earlier = rng.sample(
            range(len(values) - GIVEN, len(values)), rng.choice([0, 1, 4, 4, 4, 4])
        )
        factors = [rng.choice([largest, -largest, rng.randint(-largest, largest)]) for _ in earlier]
        values.append(sum(map(np.multiply, [values[i] for i in earlier], factors), 0 * values[0]))
        sources, coefficients = sources + earlier, coefficients + factors
        starts.append(len(sources))
    arrays = np.int64(starts), np.int32(sources), np.int64(coefficients)
    return Recurrence.of(GIVEN, KEPT, *arrays), np.array(values)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("largest", [1, 2**11, 2**11 + 1, 2**27, 2**27 + 1, 2**62 - 1])
def test_coefficients_of_each_width_up_to_its_limit(largest, threads, monkeypatch):
    monkeypatch.setenv("INTRODET_SHRINK", "16")  # so that it pauses, and threads take part
    recurrence, values = random_recurrence(largest, random.Random(largest))
    monitor = Monitor()
    monitor.threads = threads
    found = recurrence.last_values(abs(values).max().bit_length(), monitor)
    assert found.tolist() == values[-KEPT:].tolist()
    assert recurrence.slots < 3 * GIVEN


def test_a_bound_that_is_too_low_is_noticed():
    recurrence, _ = random_recurrence(2**20, random.Random(0))
    with pytest.raises(ArithmeticError, match="outgrew"):
        recurrence.last_values(50, Monitor())
