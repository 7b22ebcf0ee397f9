"""A linear recurrence over the integers: each value is a short combination of earlier ones.

The first values are given. Running it from each unit vector in turn shows how the last values
depend on them. Those runs are independent, so they go LANES to a vector, and a vector to a thread.
Only the values that a later step still needs are held, and each only in as many digits as it has.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import LANES, ROW_BYTES, lane_array
from introdet_engine.algorithms.arithmetic.teams import team_for
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Integers, Objects
from introdet_engine.kernels.sparse.recurrence import assign_slots, run_steps
from introdet_engine.kernels.wide.limbs import read_ints
from introdet_engine.matrix.entries import LIMB_BITS, Entries
from introdet_engine.rates import VECTOR_STEP
from introdet_engine.scaling import shrunk

_SUM_BITS = 61  # a digit times a step's coefficients; one bit is spare for their sum in floats
_DIGITS_PER_STEP = 2**22
_MOST_BLOCKS = 8  # at a time, each with slots of its own


def recurrence_cost(given: int, terms: int, held: int, bits: float) -> Cost:
    """Predict the cost of `last_values`, beside its result, if `held` values are needed at once.

    The time is for small coefficients, and values that grow evenly. Large ones get short digits.
    """
    blocks = -(-given // LANES)
    seconds = VECTOR_STEP * blocks * terms * (4 + bits / (4 * LIMB_BITS))
    most_digits = int(bits) // LIMB_BITS + 3
    return Cost(seconds, min(blocks, _MOST_BLOCKS) * (held + 1) * most_digits * ROW_BYTES)


@dataclass(frozen=True)
class Recurrence:
    """Step i writes Σ coefficient·source to slot `targets[i]`, over the terms from `starts[i]`."""

    given: int
    kept: int
    starts: Integers
    sources: Integers
    coefficients: Integers  # a row for each term: the coefficient's own digits
    targets: Integers
    slots: int
    digit_bits: int

    @classmethod
    def of(
        cls, given: int, kept: int, starts: Integers, sources: Integers, coefficients: Integers
    ) -> Self:
        """Value `given + i` comes from step i, whose `sources` number distinct earlier values."""
        sizes = np.abs(coefficients, dtype=np.float64)
        steps = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        largest_sum = np.bincount(steps, sizes).max(initial=0)
        digit_bits, pieces = 3 * LIMB_BITS, coefficients[:, None]
        if largest_sum > 2 ** (_SUM_BITS - digit_bits):
            digit_bits = 2 * LIMB_BITS
        if largest_sum > 2 ** (_SUM_BITS - digit_bits):  # in limbs, any 2²⁸ terms fit
            digit_bits, pieces = LIMB_BITS, Entries(coefficients).limbs().T
        slots = assign_slots(starts, sources, given, kept)
        pieces, count = np.ascontiguousarray(pieces, np.int64), int(slots.max()) + 1
        return cls(given, kept, starts, slots[sources], pieces, slots[given:], count, digit_bits)

    def last_values(self, bits: float, monitor: Monitor) -> Objects:
        """The matrix that takes the given values to the last `kept`. None may exceed 2**bits."""
        most_digits = int(bits) // self.digit_bits + 2
        values, done = np.empty((self.kept, self.given), object), 0
        while done < self.given:
            count = min(self.given - done, LANES * min(monitor.threads, _MOST_BLOCKS))
            for column in self._columns(done, count, most_digits, monitor):
                values[:, done] = column
                done += 1
        return values

    def _columns(
        self, first: int, count: int, most_digits: int, monitor: Monitor
    ) -> Iterator[Objects]:
        """Run the recurrence from `count` unit vectors, and yield the last values of each run."""
        blocks, steps = -(-count // LANES), len(self.targets)
        digits = lane_array(blocks * self.slots * most_digits).view(np.int64)
        digits = digits.reshape(blocks, self.slots, most_digits, LANES)
        lengths, runs = np.zeros((blocks, self.slots), np.int32), np.arange(count)
        digits[runs // LANES, first + runs, 0, runs % LANES] = 1
        lengths[runs // LANES, first + runs] = 1
        work = (self.coefficients.size + steps) * most_digits
        stride = max(1, shrunk(_DIGITS_PER_STEP, 3) * steps // work)
        for start in range(0, steps, stride):
            stop, team = min(steps, start + stride), team_for(work * count, monitor)
            run_steps(self, start, stop, digits, lengths, team)
            monitor.step((first + count * stop / steps) / self.given, "structure")
        last = self.targets[steps - self.kept :]
        for block, lane in zip(runs // LANES, runs % LANES, strict=True):
            in_use = np.arange(most_digits) < lengths[block, last, None]
            yield np.array(self._integers(digits[block, last, :, lane] * in_use), object)

    def _integers(self, digits: Integers) -> list[int]:
        """The value of each row of digits."""
        limbs = np.empty((*digits.shape, self.digit_bits // LIMB_BITS), np.int16)
        for place in range(limbs.shape[2]):
            limbs[..., place] = digits.astype(np.int16)
            digits = (digits - limbs[..., place]) >> LIMB_BITS
        return read_ints(limbs.reshape(len(limbs), -1))
