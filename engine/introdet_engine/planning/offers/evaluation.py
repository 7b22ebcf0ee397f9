"""Offers to evaluate a block of wide entries: groups of primes side by side, then their sum."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace

from introdet_engine.algorithms.exact import evaluation
from introdet_engine.algorithms.exact.evaluation import (
    GROUP_PRIMES,
    Evaluation,
    Images,
    SavedImages,
)
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.matrix.matrices import Matrix, SparseMatrix
from introdet_engine.planning.batch_sizing import BatchSizing
from introdet_engine.planning.offers.offer import Block, Offer, Step

_LARGEST = 1500  # beyond, lifting wins at any width that fits in memory
_SPARSEST = 1 / 16  # a sparser matrix has methods of its own


def offer(block: Block) -> Offer | None:
    if (planned := planned_evaluation(block.matrix, block.memory)) is None:
        return None
    return Offer(planned.seconds, Evaluating(planned))


def planned_evaluation(matrix: Matrix, memory: int) -> Evaluation | None:
    """None if it cannot be done, or is of no use."""
    if not matrix.entries.wide or matrix.n > _LARGEST or evaluation.table_memory(matrix) > memory:
        return None
    if isinstance(matrix, SparseMatrix) and len(matrix.entries) < _SPARSEST * matrix.n**2:
        return None
    planned = Evaluation.of(matrix)
    return planned if planned.seconds < math.inf and planned.memory <= memory else None


@dataclass(frozen=True)
class Evaluating:
    """The whole method. The key of a step is its range of groups, which is empty for the last."""

    planned: Evaluation

    @property
    def name(self) -> str:
        _, points, groups = self.planned.shape
        primes = GROUP_PRIMES * groups
        return f"evaluation at {points} point{'s' * (points > 1)}, modulo {primes} primes"

    @property
    def cost(self) -> Cost:
        return Cost(self.planned.seconds, self.planned.memory)

    def begin(self, stored: object, keeps: bool) -> tuple[SavedImages, float]:
        """Images of another shape, as another release might choose, are of no use."""
        if not (isinstance(stored, SavedImages) and stored.shape == self.planned.shape):
            stored = SavedImages(self.planned.shape)
        done = sum(len(some.groups) for some in stored.images)
        return stored, self.planned.seconds - done * self._group_seconds

    def steps(
        self,
        saved: SavedImages,
        running: Mapping[range, object],
        finished: Set[range],
        sizing: BatchSizing,
    ) -> list[Step]:
        count, each = self.planned.shape.groups, self._group_seconds
        taken = set[int]().union(*running, *(some.groups for some in saved.images))
        if len(taken) == count and not running:
            seconds = self.planned.recombining_seconds
            return [Step(range(0), "recombination", recombine, (saved.images,), seconds)]
        size, runs = math.ceil(count / sizing.equal_tasks(count * each)), list[range]()
        for group in sorted(set(range(count)) - taken):
            if runs and runs[-1].stop == group and len(runs[-1]) < size:
                runs[-1] = range(runs[-1].start, group + 1)
            else:
                runs.append(range(group, group + 1))
        return [self._step(groups) for groups in runs]

    def add(self, saved: SavedImages, step: Step, found: Images | int) -> SavedImages | int:
        return found if isinstance(found, int) else replace(saved, images=(*saved.images, found))

    def determinant(self, matrix: Matrix, monitor: Monitor) -> int:
        return evaluation.evaluated_determinant(matrix, monitor)

    @property
    def _group_seconds(self) -> float:
        planned = self.planned
        return (planned.seconds - planned.recombining_seconds) / planned.shape.groups

    def _step(self, groups: range) -> Step:
        primes, seconds = GROUP_PRIMES * len(groups), self._group_seconds * len(groups)
        return Step(groups, f"{primes} primes", group_images, (groups,), seconds, primes)


def group_images(method: Evaluating, matrix: Matrix, groups: range, monitor: Monitor) -> Images:
    return evaluation.group_images(matrix, method.planned.shape, groups, monitor)


def recombine(
    method: Evaluating, matrix: Matrix, images: tuple[Images, ...], monitor: Monitor
) -> int:
    return evaluation.recombine(matrix, method.planned.shape, images, monitor)
