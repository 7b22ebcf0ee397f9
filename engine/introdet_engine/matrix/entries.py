"""A flat sequence of integers of any size, held in plain arrays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from introdet_engine.arrays import Floats, Integers, Objects
from introdet_engine.caching import cached
from introdet_engine.kernels.wide.limbs import measure_ints, read_ints, write_ints

LIMB_BITS = 16
_LIMBS_AT_ONCE = 2**16  # become Python integers in one hold of the GIL
_INT64 = range(-(2**63), 2**63)


@dataclass(frozen=True)
class WideGroup:
    """Entries of like width: the one at `positions[i]` is Σⱼ limbs[i, j]·2^(16j).

    The positions ascend.
    """

    positions: Integers
    limbs: NDArray[np.int16]

    def values(self) -> Iterator[int]:
        rows = max(1, _LIMBS_AT_ONCE // self.limbs.shape[1])
        for top in range(0, len(self.limbs), rows):
            yield from read_ints(np.ascontiguousarray(self.limbs[top : top + rows]))


@dataclass(frozen=True)
class Entries:
    """Integers of any size. Those that fit int64 are in `small`, in the narrowest type.

    It holds 0 for the others, which are grouped by width, so a huge entry costs only its own size.
    """

    small: Integers
    wide: tuple[WideGroup, ...] = ()

    @classmethod
    def from_array(cls, array: Integers) -> Self:
        """A copy of an array of any integer or bool type, in row-major order."""
        low, high = (int(array.min()), int(array.max())) if array.size else (0, 0)
        if high not in _INT64:
            flat = array.ravel()
            over = flat >= _INT64.stop
            wide = zip(np.flatnonzero(over).tolist(), flat[over].tolist(), strict=True)
            return cls.from_parts(np.where(over, 0, flat), wide)
        return cls(array.astype(narrowest_type(low, high), order="C").reshape(-1))

    @classmethod
    def from_parts(cls, small: Integers, wide: Iterable[tuple[int, int]]) -> Self:
        """`small` with the (position, value) pairs of `wide`, none of which fits int64, added.

        The positions must ascend, and `small` must hold 0 at each.
        """
        pairs = list(wide)
        positions = np.array([position for position, _ in pairs], np.int64)
        groups = cls.from_ints([value for _, value in pairs]).wide
        return cls(
            cls.from_array(small).small,
            tuple(WideGroup(positions[group.positions], group.limbs) for group in groups),
        )

    @classmethod
    def from_ints(cls, values: Sequence[int]) -> Self:
        """From Python integers."""
        listed = list(values)
        small, bits = np.empty((2, len(listed)), np.int64)
        measure_ints(listed, small, bits)
        return cls(cls.from_array(small).small, wide_groups(bits, partial(write_ints, listed)))

    def __len__(self) -> int:
        return len(self.small)

    @property
    def arrays(self) -> list[Integers]:
        """All that hold the entries. Checkpoints store hashes of them, in this order."""
        return [self.small, *(array for g in self.wide for array in (g.positions, g.limbs))]

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    @cached
    def bits(self) -> int:
        """No entry exceeds 2**bits in size."""
        if self.wide:
            used = np.flatnonzero(self.wide[-1].limbs.any(axis=0))
            return LIMB_BITS * (int(used[-1]) + 1)
        return max(-int(self.small.min(initial=0)), int(self.small.max(initial=0))).bit_length()

    @property
    def limb_count(self) -> int:
        """How many rows `limbs` returns."""
        return self.bits // LIMB_BITS + (not self.wide)

    @cached
    def nonzero_count(self) -> int:
        return int(np.count_nonzero(self.small)) + sum(len(g.positions) for g in self.wide)

    def nonzero(self) -> NDArray[np.bool_]:
        mask: NDArray[np.bool_] = self.small != 0
        for group in self.wide:
            mask[group.positions] = True
        return mask

    def objects(self) -> Objects:
        """The entries as Python integers."""
        values = self.small.astype(object)
        for group in self.wide:
            values[group.positions] = np.fromiter(group.values(), object, len(group.positions))
        return values

    def halves(self) -> tuple[Integers, Floats]:
        """Entries of up to 80 bits as low + 2³²·high, where high is 0 for the small ones."""
        lows, highs = self.small.astype(np.int64), np.zeros(len(self))
        weights = 1 << LIMB_BITS * np.arange(3)
        for group in self.wide:
            lows[group.positions] = group.limbs[:, :2] @ weights[:2]
            highs[group.positions] = group.limbs[:, 2:5] @ weights
        return lows, highs

    def take(self, index: Integers) -> "Entries":
        """The entries at `index`, in that order."""
        groups = []
        for group in self.wide:
            found = np.minimum(np.searchsorted(group.positions, index), len(group.positions) - 1)
            if len(positions := np.flatnonzero(group.positions[found] == index)):
                groups.append(WideGroup(positions, group.limbs[found[positions]]))
        return Entries(Entries.from_array(self.small[index]).small, tuple(groups))

    def scatter(self, index: Integers, size: int) -> "Entries":
        """`size` entries: these at the ascending positions `index`, and 0 elsewhere."""
        small = np.zeros(size, self.small.dtype)
        small[index] = self.small
        return Entries(small, tuple(WideGroup(index[g.positions], g.limbs) for g in self.wide))

    def limbs(self) -> NDArray[np.int32]:
        """An array with entry i = Σⱼ limbs[j, i]·2^(16j), and no limb above 2^15 in size."""
        limbs = np.zeros((self.limb_count, len(self)), np.int32)
        rest = self.small.astype(np.int64)
        top = min(len(limbs), 64 // LIMB_BITS) - 1
        for row in limbs[:top]:
            row[:] = rest.astype(np.int16)
            rest = (rest >> LIMB_BITS) + (row < 0)
        limbs[top] = rest
        if top + 1 < 64 // LIMB_BITS:
            assert np.abs(rest).max(initial=0) <= 1 << (LIMB_BITS - 1)
        for group in self.wide:
            used = group.limbs[:, : len(limbs)]
            limbs[: used.shape[1], group.positions] = used.T
        return limbs


def narrowest_type(low: int, high: int) -> type[np.signedinteger]:
    """The smallest signed type that holds low..high, a part of int64's range."""
    for kind, limit in ((np.int8, 2**7), (np.int16, 2**15), (np.int32, 2**31)):
        if -limit <= low and high < limit:
            return kind
    return np.int64


def wide_groups(
    bits: Integers, write: Callable[[Integers, Integers], None]
) -> tuple[WideGroup, ...]:
    """Group by width the entries whose `bits` are not 0.

    `write(positions, limbs)` must put their limbs into an array of zeros.
    """
    groups, rest = [], np.flatnonzero(bits)
    counts = (bits[rest] + 1) // LIMB_BITS + 1
    while len(rest):
        least = int(counts.min())
        step = 1 << max(0, least.bit_length() - 3)  # four widths an octave
        width = -(-least // step) * step
        fit = counts <= width
        positions, rest, counts = rest[fit], rest[~fit], counts[~fit]
        write(positions, limbs := np.zeros((len(positions), width), np.int16))
        groups.append(WideGroup(positions, limbs))
    return tuple(groups)
