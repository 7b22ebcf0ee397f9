"""Exact values read from a file, and the matrices that `read_matrix` makes of them."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from introdet._formats.text import Shape
from introdet._inputs.triplets import Triplets
from introdet_engine.arrays import Integers, Objects


@dataclass(frozen=True)
class Values:
    """Numerators are int64 if they and their negatives all fit it, and otherwise objects.

    An integer has the denominator 1, and if all are integers there are no denominators.
    """

    numerators: Integers | Objects
    denominators: Objects | None = None

    def with_mirrored(self, chosen: Integers, sign: int) -> "Values":
        """These values, followed by `sign` times the chosen ones."""
        numerators = np.concatenate([self.numerators, sign * self.numerators[chosen]])
        if self.denominators is None:
            return Values(numerators)
        return Values(numerators, np.concatenate([self.denominators, self.denominators[chosen]]))

    def array(self) -> Integers | Objects:
        """A flat array of int64, or else of `int` and `Fraction`."""
        if self.denominators is None:
            return self.numerators
        # Tables repeat their values, and a Fraction is slow to make.
        fraction = lru_cache(2**16)(lambda p, q: p if q == 1 else Fraction(p, q))
        pairs = map(fraction, self.numerators.tolist(), self.denominators.tolist())
        return np.fromiter(pairs, object, len(self.numerators))

    def dense(self, shape: Shape) -> Integers | Objects:
        return self.array().reshape(shape)

    def sparse(self, shape: Shape, rows: Integers, columns: Integers) -> Any:
        """Place the values by indices from 0. Duplicates are kept, for `det` to sum exactly."""
        rows, columns = rows.astype(np.int32), columns.astype(np.int32)
        if self.denominators is not None:
            return Triplets(shape, rows, columns, self.numerators, self.denominators)
        if self.numerators.dtype == object:
            return Triplets(shape, rows, columns, self.numerators, np.ones(len(rows), np.int8))
        from scipy.sparse import coo_array

        return coo_array((self.numerators, (rows, columns)), shape=shape)
