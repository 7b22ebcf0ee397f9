"""The ways to lift a block, in the order to try them: a stored lifting, floats, then primes."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import numpy as np

from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.lifting.expansion import Expansion
from introdet_engine.algorithms.lifting.lifter import Lifter, padic_lifter
from introdet_engine.algorithms.lifting.steps import LiftingFailed, numeric_steps, padic_steps
from introdet_engine.algorithms.methods import System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats, Integers

_PADIC_ATTEMPTS = 3

_Result = TypeVar("_Result")


def with_any_lifter(
    finish: Callable[[Lifter], _Result],
    system: System,
    block: Floats,
    weights: Integers,
    rng: np.random.Generator,
    monitor: Monitor,
    resumed: Expansion | None = None,
    numeric: bool = True,
    digit_memory: float = math.inf,
) -> _Result | None:
    """What `finish` makes of the first lifter on which it does not raise `LiftingFailed`.

    Returns None if there is none. A new lifter has no digits yet, and starts from the block; in
    floats, `finish` must first take the integer parts out of the solutions. Each lifter is gone,
    with its inverse, before the next one is made.
    """

    def in_floats() -> Lifter:
        steps = numeric_steps(system, monitor)
        expansion = Expansion(1 << steps.affordable_bits(rng) // 2, False, weights, block, block)
        return Lifter(system, expansion, steps, monitor, digit_memory)

    primes = lifting_primes(rng)

    def modulo_a_prime() -> Lifter:
        steps = padic_steps(system, next(primes))
        return padic_lifter(system, steps, block, weights, monitor, digit_memory)

    ways: list[Callable[[], Lifter]] = []
    if resumed is not None:
        ways.append(partial(Lifter, system, resumed, None, monitor, digit_memory))
    if numeric:
        ways.append(in_floats)
    ways += [modulo_a_prime] * _PADIC_ATTEMPTS
    with np.errstate(all="ignore"):
        for make in ways:
            with suppress(LiftingFailed):
                return finish(make())
    return None
