"""The determinant of a narrow matrix by fraction-free elimination over a balanced tree of cuts.

A range of places has a front: the Schur complement of the entries that it owns, after the pivots
whose rows and columns have no entries elsewhere. Neighbours are added, and lines that become whole
give more pivots. By Sylvester's identity, the minor d of a front's pivots times any cell is a
minor too. So every division is exact, and a number is no longer than its range warrants: long ones
meet only near the root, where d is the determinant.

A row keeps the denominator of its last update, so a pivot costs nothing in rows that it misses.
A whole line with no nonzero pivot waits in the front. Such rows have entries only in shared
columns, so if they outnumber those, the matrix is singular; likewise the columns. Hence vanishing
pivots can at most double a front.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, chain, pairwise
from typing import Self

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.structure.skyline import Bisection, Skyline
from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.sparse.fraction_free import Eliminator, Front, Row
from introdet_engine.matrix.entries import Entries, WideGroup

_KEEP_SECONDS = 0.02
_KEEPING_SHARE = 0.1  # of the time, at most


@dataclass(frozen=True)
class SavedFront:
    """A front as a list of integers, which docs/internals/checkpoint-format.md spells out."""

    start: int
    stop: int
    lengths: Integers  # of each integer, in bytes
    digits: Integers  # their bytes in two's complement, lowest first

    @classmethod
    def of(cls, front: Front, monitor: Monitor) -> Self:
        numbers = [front.minor, front.sign, len(front.last_of), *chain(*front.last_of.items())]
        for row in front.rows:
            cells = row.cells()
            numbers += [row.index, row.denominator, len(cells), *chain(*cells)]
        pieces = []
        for number in map(int, numbers):
            pieces.append(number.to_bytes(number.bit_length() // 8 + 1, "little", signed=True))
            monitor.step()
        lengths = np.array([len(piece) for piece in pieces], np.int64)
        return cls(front.start, front.stop, lengths, np.frombuffer(b"".join(pieces), np.int8))

    @property
    def singular(self) -> bool:
        """Whether this front shows that the whole matrix is singular."""
        return not self.digits[: self.lengths[0]].any()

    @property
    def signed_minor(self) -> int:
        """The minor with its sign. For a finished root, that is the skyline's determinant."""
        numbers = self._numbers()
        return next(numbers) * next(numbers)

    def restored(self, monitor: Monitor) -> Front:
        numbers = self._numbers()

        def pairs() -> Iterator[tuple[int, int]]:
            for _ in range(next(numbers)):
                yield next(numbers), next(numbers)
                monitor.step()

        front = Front(self.start, self.stop, fmpz(next(numbers)))
        front.sign, front.last_of = next(numbers), dict(pairs())
        front.first_of = {last: first for first, last in front.last_of.items()}
        for index in numbers:
            denominator = fmpz(next(numbers))
            front.rows.append(Row(index, denominator, ((j, fmpz(cell)) for j, cell in pairs())))
        return front

    def _numbers(self) -> Iterator[int]:
        for first, last in pairwise(accumulate(self.lengths.tolist(), initial=0)):
            yield int.from_bytes(self.digits[first:last].data, "little", signed=True)


@dataclass(frozen=True)
class SavedFronts:
    """An elimination under way: the fronts of disjoint ranges, in the order of this digest."""

    order: str
    fronts: tuple[SavedFront, ...] = ()


@dataclass(frozen=True)
class NarrowElimination:
    skyline: Skyline
    tree: Bisection
    seconds: Floats  # predicted for the nodes before each one, and at last for all

    def subtree_seconds(self, node: int) -> float:
        first = node
        while halves := self.tree.halves(first):
            first = halves[0]
        return float(self.seconds[node + 1] - self.seconds[first])

    def determinant(self, monitor: Monitor) -> int:
        return self.skyline.sign * eliminate(self, self.tree.root, (), False, monitor).signed_minor


def eliminate(
    method: NarrowElimination, top: int, known: Sequence[SavedFront], keep: bool, monitor: Monitor
) -> SavedFront:
    """Compute the front of a node, starting from any fronts that are known below it.

    With `keep`, the fronts in hand go to `monitor.keep` from time to time.
    """
    return SavedFront.of(_Walk(method, top, known, keep, monitor).front(top), monitor)


class _Walk:
    """One pass over a subtree, halves first, which holds the fronts that wait for their parents."""

    def __init__(
        self,
        method: NarrowElimination,
        top: int,
        known: Sequence[SavedFront],
        keep: bool,
        monitor: Monitor,
    ) -> None:
        self._method, self._monitor, entries = method, monitor, method.skyline.entries
        self._fronts = {(saved.start, saved.stop): saved.restored(monitor) for saved in known}
        self._eliminator = Eliminator(
            method.skyline, entries.small.astype(np.int64), partial(_wide, entries), fmpz
        )
        self._keep_at = time.perf_counter() + _KEEP_SECONDS if keep else math.inf
        self._kept_advances = 0
        self._top, self._seconds_done = top, 0.0
        self._seconds_in_all = self._seconds_left(top)

    def front(self, node: int) -> Front:
        """Finish the node's front. It replaces those of its halves."""
        tree, fronts, eliminator = self._method.tree, self._fronts, self._eliminator
        start, stop = span = tree.span(node)
        bits = int(self._method.skyline.bits[stop] - self._method.skyline.bits[start])
        seconds, halves = self._own_seconds(node), () if span in fronts else tree.halves(node)
        regular = all(self.front(half).minor for half in halves)
        step = partial(self._step, seconds, eliminator.updates, float(tree.updates[node]) + 1)
        if halves:
            left, right = map(tree.span, halves)
            fronts[span] = (
                eliminator.joined(fronts[left], fronts[right], bits, step)
                if regular
                else Front(start, stop, fmpz(0))
            )
            fronts.pop(left), fronts.pop(right, None)
        elif span not in fronts:
            fronts[span] = eliminator.swept(start, stop, step)
        eliminator.eliminate(fronts[span], bits, step)
        step()
        self._seconds_done += seconds
        return fronts[span]

    def _own_seconds(self, node: int) -> float:
        """The predicted time of the node alone. A known front below the top counts as finished."""
        if node != self._top and self._method.tree.span(node) in self._fronts:
            return 0
        return float(self._method.seconds[node + 1] - self._method.seconds[node])

    def _seconds_left(self, node: int) -> float:
        """The predicted time of the node's subtree, less what the known fronts spare."""
        start, stop = span = self._method.tree.span(node)
        if not any(start <= first < stop for first, _ in self._fronts):
            return self._method.subtree_seconds(node)
        halves = () if span in self._fronts else self._method.tree.halves(node)
        return self._own_seconds(node) + sum(map(self._seconds_left, halves))

    def _step(self, seconds: float, updates_before: int, updates: float) -> None:
        """Report progress in a node of so many seconds and updates, and keep fronts when due."""
        eliminator, monitor = self._eliminator, self._monitor
        share = min(1, (eliminator.updates - updates_before) / updates)
        monitor.step(
            min(1, (self._seconds_done + share * seconds) / self._seconds_in_all), "direct"
        )
        began = time.perf_counter()
        if eliminator.advances > self._kept_advances and began > self._keep_at:
            self._kept_advances = eliminator.advances
            monitor.keep(tuple(SavedFront.of(front, monitor) for front in self._fronts.values()))
            taken = time.perf_counter() - began
            self._keep_at = began + max(_KEEP_SECONDS, taken / _KEEPING_SHARE)


def _wide(entries: Entries, position: int) -> fmpz:
    for group in entries.wide:
        at = int(group.positions.searchsorted(position))
        if at < len(group.positions) and group.positions[at] == position:
            return fmpz(next(WideGroup(group.positions[at:], group.limbs[at : at + 1]).values()))
    raise LookupError("a stored entry is zero")
