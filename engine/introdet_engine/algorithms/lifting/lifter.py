"""Grows an `Expansion`, a chunk of digits at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from introdet_engine.algorithms.lifting.expansion import Chunk, Expansion
from introdet_engine.algorithms.lifting.steps import LiftingFailed, NumericSteps, PadicSteps
from introdet_engine.algorithms.methods import System
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import EXACT, Floats, Integers
from introdet_engine.matrix.entries import LIMB_BITS, narrowest_type

_CHUNK_DIGITS = 16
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
    """Keeps digits while they fit `digit_memory`, and their projections always."""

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
        self.determinant_bits: float | None = None
        self._steps, self._monitor = steps, monitor
        self._weights = expansion.weights.T.astype(np.float64)
        kept = (chunk.digits for chunk in expansion.chunks if chunk.digits is not None)
        self._room = digit_memory - sum(digits.nbytes for digits in kept)
        self._handed_over = 0

    def lift_to(self, bits: float, hand_over: bool = False) -> None:
        """Reach this precision; with `hand_over`, give the monitor each chunk to keep."""
        self.expansion = replace(self.expansion, goal_bits=bits)
        missing = math.ceil(bits / math.log2(self.expansion.base)) - self.expansion.count
        for digits, residual in self._digits(self.expansion.residual, missing):
            self._append(digits, residual)
            self._monitor.step(min(1.0, self.expansion.bits / bits), "lifting")
            if hand_over:
                fresh = self.expansion.chunks[self._handed_over :]
                self._monitor.keep(replace(self.expansion, chunks=fresh, omitted=self._handed_over))
                self._handed_over = len(self.expansion.chunks)

    def lift_again(self, count: int) -> Iterator[tuple[int, Floats]]:
        """Start over and keep no digits; yield them instead, as `Expansion.placed` would."""
        self.expansion = replace(self.expansion, residual=self.expansion.start, chunks=())
        self._room = self._handed_over = found = 0
        for digits, residual in self._digits(self.expansion.start, count):
            self._append(digits, residual)
            place = self.expansion.place(found, len(digits), count)
            yield place, digits[::-1] if self.expansion.padic else digits
            found += len(digits)
            self._monitor.step(min(1.0, found / count), "divisor check")

    def _digits(self, residual: Floats, count: int) -> Iterator[tuple[Floats, Floats]]:
        while count > 0:
            digits: list[Floats] = []
            while len(digits) < min(count, _CHUNK_DIGITS):
                more, residual = self._ready_steps().step(residual, self.expansion.base)
                digits += more
            count -= len(digits)
            yield np.array(digits), residual

    def _append(self, digits: Floats, residual: Floats) -> None:
        count, width, n = digits.shape
        projections = (digits.reshape(-1, n) @ self._weights).reshape(count, width, -1)
        largest = self.expansion.base
        kind = np.dtype(narrowest_type(-largest, largest - 1))
        if kind.itemsize < 4 and digits.max() == largest:
            kind = np.dtype(np.int32)
        self._room -= digits.size * kind.itemsize
        chunk = Chunk(projections, digits.astype(kind) if self._room >= 0 else None)
        chunks = (*self.expansion.chunks, chunk)
        self.expansion = replace(self.expansion, residual=residual, chunks=chunks)

    def _ready_steps(self) -> NumericSteps | PadicSteps:
        """A resumed lifting may be complete, so its inverse waits until it is needed."""
        if self._steps is None and self.expansion.padic:
            self._steps = padic_steps(self.system, self.expansion.base)
        if self._steps is None:
            self._steps, self.determinant_bits = numeric_steps(self.system)
        return self._steps


def numeric_steps(system: System) -> tuple[NumericSteps, float | None]:
    """The steps, and the estimate of log₂|det| that came with their inverse."""
    approximation = system.approximate_inverse()
    if approximation is None:
        raise LiftingFailed("there is no float inverse")
    return NumericSteps(system, approximation), approximation.determinant_bits


def padic_steps(system: System, prime: int) -> PadicSteps:
    inverse = system.modular_inverse(prime)
    if inverse is None:
        raise LiftingFailed("the matrix is singular modulo the prime")
    return PadicSteps(system, inverse, prime)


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
