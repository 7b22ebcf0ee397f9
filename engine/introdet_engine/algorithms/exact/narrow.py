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

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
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
    """A front as a list of integers, which docs/checkpoints.md spells out."""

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
        """Whether it shows that the whole matrix is."""
        return not self.digits[: self.lengths[0]].any()

    @property
    def signed_minor(self) -> int:
        """Of a finished root, the determinant of its skyline."""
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
    """The front of a node, from any that are known below it. With `keep`, hand such ones over."""
    skyline, tree = method.skyline, method.tree
    fronts = {(saved.start, saved.stop): saved.restored(monitor) for saved in known}
    total, due, kept = method.subtree_seconds(top), time.perf_counter() + _KEEP_SECONDS, 0

    def step() -> None:
        nonlocal due, kept
        monitor.step()
        if keep and eliminator.advances > kept and (began := time.perf_counter()) > due:
            kept = eliminator.advances
            monitor.keep(tuple(SavedFront.of(front, monitor) for front in fronts.values()))
            due = began + max(_KEEP_SECONDS, (time.perf_counter() - began) / _KEEPING_SHARE)

    def visit(node: int) -> Front:
        start, stop = span = tree.span(node)
        bits, halves = int(skyline.bits[stop] - skyline.bits[start]), tree.halves(node)
        if span not in fronts and not halves:
            fronts[span] = eliminator.swept(start, stop)
        elif span not in fronts:
            regular = all(visit(half).minor for half in halves)
            left, right = map(tree.span, halves)
            fronts[span] = (
                eliminator.joined(fronts[left], fronts[right], bits)
                if regular
                else Front(start, stop, fmpz(0))
            )
            fronts.pop(left), fronts.pop(right, None)
        monitor.step(1 - (method.seconds[top + 1] - method.seconds[node]) / total, "direct")
        eliminator.eliminate(fronts[span], bits)
        step()
        return fronts[span]

    small = skyline.entries.small.astype(np.int64)
    eliminator = Eliminator(skyline, small, lambda at: _wide(skyline.entries, at), fmpz, step)
    return SavedFront.of(visit(top), monitor)


def _wide(entries: Entries, position: int) -> fmpz:
    for group in entries.wide:
        at = int(group.positions.searchsorted(position))
        if at < len(group.positions) and group.positions[at] == position:
            return fmpz(next(WideGroup(group.positions[at:], group.limbs[at : at + 1]).values()))
    raise LookupError("a stored entry is zero")
