"""Spreads the few wide rows of a sparse matrix over rows of small entries, with carries between.

Lifting multiplies by every entry at the width of the widest. So a row Σ aₜ·Bᵗ, in limbs of B = 2¹⁶
for t ≤ m, becomes the rows aₜ·x + B·cₜ₊₁ − cₜ, with a new column for each carry c₁ … cₘ. The top
row takes the old one's place. Times Bᵐ, plus Bᵗ times each other row, it is the old row again; and
the other rows are triangular in the carries, with determinant Bᵐ. So the determinant stays the
same. So do the invariant factors, but for more ones: each carry has a pivot of −1. A dominant
diagonal mostly stays so.
"""

import numpy as np

from introdet_engine.algorithms.methods import SINGLE_LIMB_NORM
from introdet_engine.algorithms.structure.fronts import starts_of
from introdet_engine.arrays import Integers
from introdet_engine.matrix.entries import LIMB_BITS, Entries
from introdet_engine.matrix.matrices import SparseMatrix

_ENTRY_BYTES = 128


def spreading_memory(matrix: SparseMatrix) -> int:
    limbs = sum(group.limbs.size for group in matrix.entries.wide)
    return _ENTRY_BYTES * (len(matrix.entries) + 3 * matrix.n + limbs)


def spread_wide_rows(matrix: SparseMatrix) -> SparseMatrix | None:
    """Spread the wide rows. None if there are none, or if the new rows would outnumber the old."""
    n, rows, entries = matrix.n, matrix.rows(), matrix.entries
    wide = np.bincount(rows, np.abs(entries.small, dtype=np.float64), n) >= SINGLE_LIMB_NORM
    for group in entries.wide:
        wide[rows[group.positions]] = True
    if not 0 < wide.sum() <= n // 2:
        return None
    positions, levels, limbs = _nonzero_limbs(entries, np.flatnonzero(wide[rows]))
    tops = np.zeros(n, np.int64)
    np.maximum.at(tops, rows[positions], levels)
    firsts = n + starts_of(tops)  # of each row's lower rows, and of its carries
    if not n < (size := int(firsts[-1])) <= 2 * n:
        return None

    def place(row: Integers, level: Integers) -> Integers:
        return np.where(level == tops[row], row, firsts[row] + level)

    kept, carries = np.flatnonzero(~wide[rows]), np.arange(n, size)
    owners = np.repeat(np.arange(n), tops)
    above = place(owners, carries - firsts[owners] + 1)
    new_rows = np.concatenate([rows[kept], place(rows[positions], levels), carries, above])
    columns = np.concatenate([matrix.columns[kept], matrix.columns[positions], carries, carries])
    links = np.repeat([1 << LIMB_BITS, -1], len(carries))
    values = np.concatenate([entries.small[kept], limbs, links])
    order = np.lexsort((columns, new_rows))
    starts = starts_of(np.bincount(new_rows, minlength=size))
    return SparseMatrix(
        size, starts, columns[order].astype(np.int32), Entries.from_array(values[order])
    )


def _nonzero_limbs(entries: Entries, index: Integers) -> tuple[Integers, Integers, Integers]:
    """List the position, level and value of each limb, of the wide entries and those at `index`."""
    groups: list[tuple[Integers, Integers]] = [(index, Entries(entries.small[index]).limbs().T)]
    groups += [(group.positions, group.limbs) for group in entries.wide]
    found = []
    for positions, limbs in groups:
        which, levels = np.nonzero(limbs)
        found.append((positions[which], levels, limbs[which, levels]))
    all_positions, all_levels, values = map(np.concatenate, zip(*found, strict=True))
    return all_positions, all_levels, values
