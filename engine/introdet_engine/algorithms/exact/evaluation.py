"""Wide entries as polynomials in a power of two: their determinant by evaluation modulo primes.

Each group of four primes gives an image: the determinant's coefficients modulo those primes.
The groups are independent, and enough of them prove the value. With one coefficient to an entry
this is plain Chinese remaindering; with many, the time grows little faster than the width.
The bounds are in `kernels/wide/shape.h`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.arrays import Floats
from introdet_engine.kernels.wide.evaluation import Squares
from introdet_engine.matrix.entries import Entries
from introdet_engine.matrix.matrices import Matrix
from introdet_engine.rates import VECTOR_STEP

GROUP_PRIMES = 4
_KERNEL_STEP = 1e-9  # the kernel's forecast counts a nanosecond for a step on a vector
_TABLE_BYTES = 48  # for each entry of the square: its int64 copies, its limbs, and where they are


class Shape(NamedTuple):
    piece: int  # limbs to a coefficient
    points: int
    groups: int


class Images(NamedTuple):
    """The residues of some consecutive groups: an array of shape (groups, points, 4)."""

    first: int
    residues: Floats

    @property
    def groups(self) -> range:
        return range(self.first, self.first + len(self.residues))


@dataclass(frozen=True)
class SavedImages:
    shape: Shape
    images: tuple[Images, ...] = ()


@dataclass(frozen=True)
class Evaluation:
    """How it would go for one matrix. The seconds are infinite if it cannot be done."""

    shape: Shape
    seconds: float  # on one core, in all
    recombining_seconds: float
    memory: int

    @classmethod
    def of(cls, matrix: Matrix) -> Self:
        shape, seconds, recombining, memory = _squares(matrix).shape()
        scale = VECTOR_STEP / _KERNEL_STEP
        memory += table_memory(matrix)
        return cls(Shape(*shape), scale * seconds, scale * recombining, memory)


def table_memory(matrix: Matrix) -> int:
    """What it takes merely to plan."""
    return _TABLE_BYTES * matrix.n**2


def evaluated_determinant(matrix: Matrix, monitor: Monitor | None = None) -> int:
    """The determinant in one call. Python's other threads run meanwhile."""
    return _squares(matrix).determinants(monitor.step if monitor else None)[0]


def evaluated_determinants(n: int, entries: Entries) -> list[int] | None:
    """The determinants of the n×n matrices in `entries`, or None if this processor cannot."""
    squares = _squares_of(n, entries)
    return squares.determinants(None) if squares.shape()[1] < math.inf else None


def group_images(matrix: Matrix, shape: Shape, groups: range, monitor: Monitor) -> Images:
    residues = _squares_in(shape, matrix).images(groups.start, groups.stop, monitor.step)
    return Images(groups.start, np.frombuffer(residues).reshape(-1, shape.points, GROUP_PRIMES))


def recombine(matrix: Matrix, shape: Shape, images: Iterable[Images], monitor: Monitor) -> int:
    """The determinant, from an image of each group."""
    in_order = sorted(images, key=lambda some: some.first)
    residues = b"".join(some.residues.tobytes() for some in in_order)
    return _squares_in(shape, matrix).recombined(residues, monitor.step)


def _squares(matrix: Matrix) -> Squares:
    return _squares_of(matrix.n, matrix.to_dense().entries)


def _squares_of(n: int, entries: Entries) -> Squares:
    groups = [(group.positions, np.ascontiguousarray(group.limbs)) for group in entries.wide]
    return Squares(n, entries.small.astype(np.int64), groups)


def _squares_in(shape: Shape, matrix: Matrix) -> Squares:
    squares = _squares(matrix)
    if squares.shape()[0] != shape:
        raise ArithmeticError("this worker cuts the entries differently from the one that planned")
    return squares
