"""The state of a lifting: a block of solutions, known to some number of digits.

With M = baseᵗ, and X the integers that the t digits spell, these hold exactly:

    numeric   A·X = M·start − residual    digits come highest first
    p-adic    A·X = start − M·residual    digits come lowest first

Either way A·X = M·B − R for a block B of integers and a small block R, so X/M is close to A⁻¹B,
and what follows the lifting need not know which kind it was. No digit exceeds the base in size.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from introdet_engine.algorithms.arithmetic.digits import from_digits
from introdet_engine.arrays import Floats, Integers, Objects


@dataclass(frozen=True)
class Chunk:
    """Consecutive digits in the order found: t×k×n, and their t×k×m products with the weights."""

    projections: Floats
    digits: Integers | None  # None where there was no room to keep them


@dataclass(frozen=True)
class Expansion:
    base: int
    padic: bool
    weights: Integers  # the m×n matrix U
    start: Floats  # k×limbs×n
    residual: Floats
    chunks: tuple[Chunk, ...] = ()
    goal_bits: float = 0  # the precision at which to look at it next
    omitted: int = 0  # leading chunks left out, because whoever receives this has them
    stand_in: str | None = None  # as in the plan for A

    @property
    def width(self) -> int:
        return len(self.start)

    @property
    def projected_shape(self) -> tuple[int, int]:
        return self.width, len(self.weights)

    @property
    def count(self) -> int:
        return sum(len(chunk.projections) for chunk in self.chunks)

    @property
    def bits(self) -> float:
        return self.count * math.log2(self.base)

    @property
    def kept_bits(self) -> float:
        """The precision of the digits that were kept, up to the first that was not."""
        kept = takewhile(lambda chunk: chunk.digits is not None, self.chunks)
        return sum(len(chunk.projections) for chunk in kept) * math.log2(self.base)

    def projected(self, width: int | None = None) -> Objects:
        """The k×m integers U·X, or their first `width` rows."""
        digits = np.concatenate([chunk.projections[:, :width] for chunk in self.chunks])
        return from_digits(digits if self.padic else digits[::-1], self.base)

    def placed(self) -> Iterator[tuple[int, int, Integers | None]]:
        """Each chunk's first place after the point of X/M, its length, and its digits from it."""
        count, found = self.count, 0
        for chunk in self.chunks:
            length = len(chunk.projections)
            yield self.place(found, length, count), length, self.highest_first(chunk.digits)
            found += length

    def place(self, found: int, length: int, count: int) -> int:
        """Where `length` digits begin in X/M, if `found` of all `count` came before them."""
        return count - found - length if self.padic else found

    def highest_first(self, digits: Integers | None) -> Integers | None:
        return digits[::-1] if self.padic and digits is not None else digits

    def leading_digits(self, vector: int) -> Integers:
        """All the digits of this vector of X, highest first. They must have been kept."""
        kept = [chunk.digits[:, vector] for chunk in self.chunks if chunk.digits is not None]
        if len(kept) < len(self.chunks):
            raise ValueError("some digits were not kept")
        digits = np.concatenate(kept)
        return digits[::-1] if self.padic else digits

    def after(self, earlier: "Expansion | None") -> "Expansion":
        """This expansion made whole, from the one that the same lifting handed over before it."""
        if not self.omitted:
            return self
        assert earlier is not None and len(earlier.chunks) == self.omitted
        return replace(self, chunks=earlier.chunks + self.chunks, omitted=0)


def joined_shares(parts: Sequence[Expansion]) -> Expansion | None:
    """One expansion of all the parts' vectors, or None if they were not lifted alike."""
    first = parts[0]

    def layout(part: Expansion) -> object:
        shapes = [(len(chunk.projections), chunk.digits is None) for chunk in part.chunks]
        return part.base, part.padic, part.weights.tobytes(), shapes

    if any(layout(part) != layout(first) for part in parts):
        return None
    chunks = []
    for row in zip(*(part.chunks for part in parts), strict=True):
        kept = [chunk.digits for chunk in row if chunk.digits is not None]
        projections = np.concatenate([chunk.projections for chunk in row], axis=1)
        chunks.append(Chunk(projections, np.concatenate(kept, axis=1) if kept else None))
    return replace(
        first,
        start=np.concatenate([part.start for part in parts]),
        residual=np.concatenate([part.residual for part in parts]),
        chunks=tuple(chunks),
    )
