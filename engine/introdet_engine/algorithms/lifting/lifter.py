"""Grows an `Expansion`, a chunk of digits at a time."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from introdet_engine.algorithms.lifting.expansion import Chunk, Expansion
from introdet_engine.algorithms.lifting.steps import (
    LiftingFailed,
    NumericSteps,
    PadicSteps,
    numeric_steps,
    padic_steps,
)
from introdet_engine.algorithms.methods import System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Floats, Integers
from introdet_engine.matrix.entries import LIMB_BITS, narrowest_type

DIGIT_BYTES_PER_BIT = 1 / 6
"""What a kept bit of one entry takes, about: a digit of 12 to 23 bits fills two or four bytes."""

_CHUNK_DIGITS, _CHUNK_ENTRIES = 16, 2**23  # at most
_HANDING_SHARE = 0.03  # of the time, at most, since every hand-over carries the residual
_MOST_STORED_DIGIT_BYTES = 2**25  # more cost less to lift again than to store
_LARGEST_WEIGHT = 127


def random_weights(rows: int, n: int, rng: np.random.Generator) -> Integers:
    """The matrix U whose products with the solutions stand in for the solutions.

    It begins with a unit triangle, so that it hides no denominator if n is no more than its rows.
    """
    weights = rng.integers(-_LARGEST_WEIGHT, _LARGEST_WEIGHT, (rows, n), np.int8, endpoint=True)
    corner = weights[: min(rows, n), : min(rows, n)]
    corner[:] = np.triu(corner, 1) + np.eye(len(corner), dtype=np.int8)
    return weights


def random_block(system: System, width: int, rng: np.random.Generator) -> Floats:
    """Right-hand sides about as large as the entries, so that solutions are about 1."""
    norms = np.array(system.limb_norms)
    sizes = np.clip(norms // system.n, np.sign(norms), 1 << LIMB_BITS)
    sizes[0] = max(sizes[0], _LARGEST_WEIGHT)
    block: Floats = rng.uniform(-1, 1, (width, len(sizes), system.n)) * sizes[:, None]
    return np.rint(block, out=block)


class Lifter:
    """Lifts an expansion. It keeps digits while they fit `digit_memory`, and all projections."""

    def __init__(
        self,
        system: System,
        expansion: Expansion,
        steps: NumericSteps | PadicSteps | None,
        monitor: Monitor,
        digit_memory: float = math.inf,
    ) -> None:
        if system.n * _LARGEST_WEIGHT * expansion.base > EXACT:
            raise LiftingFailed("the vectors are too long for exact projections")
        self.system, self.expansion = system, expansion
        self._steps, self._monitor = steps, monitor
        self._project = system.solutions.projection(expansion.weights)
        kept = (chunk.digits for chunk in expansion.chunks if chunk.digits is not None)
        self._room = digit_memory - sum(digits.nbytes for digits in kept)
        if any(chunk.digits is None for chunk in expansion.chunks):
            self._room = 0  # the check would lift these again, and all that follow them
        self._all_kept = replace(expansion, residual=expansion.start, chunks=())  # the last such
        self._handed_over, self._due = 0, 0.0
        # With no limit on their memory, the digits are the answer.
        self._hands_over_digits = not _MOST_STORED_DIGIT_BYTES < digit_memory < math.inf

    @property
    def steps(self) -> NumericSteps | PadicSteps:
        """The steps, whose inverse is made on first use: a resumed lifting may be complete."""
        if self._steps is None:
            if self.expansion.padic:
                self._steps = padic_steps(self.system, self.expansion.base)
            else:
                self._steps = numeric_steps(self.system, self._monitor)
        return self._steps

    @property
    def determinant_bits(self) -> float | None:
        """The estimate of log₂|det| that came with the float inverse, if one has been made."""
        steps = self._steps
        return steps.approximation.determinant_bits if isinstance(steps, NumericSteps) else None

    def start_from(self, start: Floats) -> None:
        """Begin again, with other right-hand sides."""
        self.expansion = replace(self.expansion, start=start, residual=start, chunks=())
        self._all_kept = self.expansion

    def lift_to(self, bits: float, hand_over: bool = False) -> None:
        """Reach this precision; with `hand_over`, give the monitor the chunks to keep."""
        self.expansion = replace(self.expansion, goal_bits=bits)
        first, last = self.expansion.count, self.count_for(bits)
        while (missing := last - self.expansion.count) > 0:
            self._lift_chunk(missing)
            self._monitor.step(min(1.0, (self.expansion.count - first) / (last - first)), "lifting")
            if hand_over and (self.expansion.count >= last or time.perf_counter() >= self._due):
                self._hand_over()

    def lacks(self, bits: float) -> float:
        """How many bits are still to be lifted, to reach this precision."""
        return max(0, bits - self.expansion.bits)

    def count_for(self, bits: float) -> int:
        return math.ceil(bits / math.log2(self.expansion.base))

    def leading_chunks(self, places: int, bits: float) -> Iterator[tuple[int, Integers]]:
        """The first places of X/M at no less than this precision, as `Expansion.placed` has them.

        Digits that are lacking are lifted as they are asked for, and not kept.
        """
        expansion = self.expansion
        # A p-adic X/M is off by as much as the solutions are large, which `bits` may not cover.
        count = max(self.count_for(bits), expansion.count if expansion.padic else 0)
        if expansion.count < count or any(
            place < places and digits is None for place, _, digits in expansion.placed()
        ):
            if any(chunk.digits is None for chunk in expansion.chunks):
                self.expansion = replace(self._all_kept, goal_bits=expansion.goal_bits)
            self._room = self._handed_over = 0
        count, found = max(count, self.expansion.count), 0
        chunks = iter(self.expansion.chunks)
        while found < count:
            chunk = next(chunks, None) or self._lift_chunk(count - found, wanted=True)
            length = len(chunk.projections)
            if (place := expansion.place(found, length, count)) < places:
                digits = expansion.highest_first(chunk.digits)
                assert digits is not None
                yield place, digits
            found += length
            self._monitor.step(min(1.0, found / count), "divisor check")

    def _hand_over(self) -> None:
        began, fresh = time.perf_counter(), self.expansion.chunks[self._handed_over :]
        if not self._hands_over_digits:
            fresh = tuple(replace(chunk, digits=None) for chunk in fresh)
        self._monitor.keep(replace(self.expansion, chunks=fresh, omitted=self._handed_over))
        self._handed_over = len(self.expansion.chunks)
        self._due = began + (time.perf_counter() - began) / _HANDING_SHARE

    def _lift_chunk(self, most: int, wanted: bool = False) -> Chunk:
        """Add up to `most` digits, in whole steps. If `wanted`, return them even without room."""
        expansion, steps, system = self.expansion, self.steps, self.system
        base, (width, rows) = expansion.base, expansion.projected_shape
        # The length must not depend on the width, or shares of a block could not be joined.
        length = min(most, _CHUNK_DIGITS, max(1, _CHUNK_ENTRIES // expansion.weights.size))
        length += 0 if expansion.padic else length % 2
        projections = np.empty((length, width, rows))
        digits = np.empty((length, width, system.n), narrowest_type(1 - base, base - 1))
        self._room -= digits.nbytes
        found, packed = 0, system.sides.pack(expansion.residual)
        while found < length:
            more, packed = steps.step(packed, base)
            places = slice(found, found := found + len(more))
            projected = self._project(more.reshape(-1, more.shape[-1]))
            projections[places] = projected.reshape(len(more), -1, rows)[:, :width]
            if wanted or self._room >= 0:
                digits[places] = system.solutions.unpack(more.swapaxes(0, 1), width).swapaxes(0, 1)
        residual = system.sides.unpack(packed, width)
        chunk = Chunk(projections, digits if self._room >= 0 else None)
        self.expansion = replace(expansion, residual=residual, chunks=(*expansion.chunks, chunk))
        if all(each.digits is not None for each in self.expansion.chunks):
            self._all_kept = self.expansion
        return Chunk(projections, digits) if wanted else chunk


def padic_lifter(
    system: System,
    steps: PadicSteps,
    block: Floats,
    weights: Integers,
    monitor: Monitor,
    digit_memory: float = math.inf,
) -> Lifter:
    expansion = Expansion(steps.prime, True, weights, block, block)
    return Lifter(system, expansion, steps, monitor, digit_memory)
