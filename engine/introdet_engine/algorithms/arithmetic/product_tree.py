"""The product of many integers, at about the cost of its last multiplication."""

import math
from collections.abc import Iterable
from itertools import islice

from flint import fmpz

from introdet_engine.algorithms.monitor import Monitor

_LEAF_FACTORS = 16
_SHORT = 2**256  # Python multiplies a leaf of such numbers sooner than FLINT takes them in
_BITS_PER_STEP = 2**15  # shorter products are too quick to be worth a step


def product(factors: Iterable[int | fmpz], monitor: Monitor | None = None) -> int:
    """Multiply the factors in a balanced tree, so that the long multiplications are few."""
    waiting: list[fmpz] = []  # each is more than twice as long as the next
    rest = iter(factors)
    while leaf := list(islice(rest, _LEAF_FACTORS)):
        for factor in [math.prod(leaf)] if max(map(abs, leaf)) < _SHORT else leaf:
            waiting.append(fmpz(factor))
            while len(waiting) > 1 and waiting[-2].bit_length() <= 2 * waiting[-1].bit_length():
                _multiply_last_two(waiting, monitor)
    while len(waiting) > 1:
        _multiply_last_two(waiting, monitor)
    return int(waiting[0]) if waiting else 1


def _multiply_last_two(waiting: list[fmpz], monitor: Monitor | None) -> None:
    waiting.append(waiting.pop() * waiting.pop())
    if monitor is not None and waiting[-1].bit_length() > _BITS_PER_STEP:
        monitor.step()
