"""Where the entries of a sparse factor stand, and how threads share a solve with it.

kernels/sparse/substitution.h describes the panels. Fronts with much work below them form the trunk
of the tree, and the subtrees that hang on it are gathered into branches of about equal work.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from introdet_engine.algorithms.structure.fronts import Fronts, starts_of
from introdet_engine.arrays import Integers
from introdet_engine.kernels.graphs.symbolic import list_variables, subtree_sums
from introdet_engine.kernels.sparse.substitution import PANEL_PIVOTS, TILE_ROWS

_BRANCHES = 12
"""Enough to keep a few threads evenly busy. More would push small fronts into the trunk."""


@dataclass(frozen=True)
class Panels:
    panels: Integers
    """A row for each: first pivot, pivots, tiles, first row, first entry. Branches come first."""
    branch_starts: Integers
    rows: Integers
    """Variables. Padding is variable n, and copy i is variable n + 1 + i."""
    copied: Integers
    entries: int

    @classmethod
    def of(cls, fronts: Fronts) -> Self:
        n, (owners, skipped, pivots, tiles) = len(fronts.rows), _cut(fronts)
        sizes = np.diff(fronts.first_pivots + fronts.border_starts)
        row_starts = starts_of(-(-sizes // TILE_ROWS) * TILE_ROWS)
        rows = np.full(row_starts[-1], n, np.int32)
        list_variables(fronts, row_starts, rows)

        branch_of = _branches(fronts.parents, sizes * np.diff(fronts.first_pivots))
        trunk = branch_of[-1]
        in_trunk = np.append(np.repeat(branch_of == trunk, np.diff(fronts.first_pivots)), True)
        by_row = np.repeat(branch_of, np.diff(row_starts))
        outward = np.flatnonzero(in_trunk[rows] & (by_row != trunk))
        pairs, copies = np.unique(by_row[outward] * (n + 1) + rows[outward], return_inverse=True)
        rows[outward] = n + 1 + copies

        entry_starts = starts_of(pivots * tiles * TILE_ROWS)
        first_pivots, first_rows = fronts.first_pivots[owners], row_starts[owners]
        fields = first_pivots + skipped, pivots, tiles, first_rows + skipped, entry_starts[:-1]
        panels = np.stack(fields, axis=1)[np.argsort(branch_of[owners], kind="stable")]
        branch_starts = starts_of(np.bincount(branch_of[owners], minlength=trunk)[:trunk])
        copied = (pairs % (n + 1)).astype(np.int32)
        return cls(panels, branch_starts, rows, copied, int(entry_starts[-1]))


def panel_entries(fronts: Fronts) -> int:
    """Count the numbers that one triangular factor takes."""
    _, _, pivots, tiles = _cut(fronts)
    return int(pivots @ tiles) * TILE_ROWS


def most_rows(fronts: Fronts) -> int:
    return len(fronts.rows) + len(fronts.in_parent) + TILE_ROWS * len(fronts.parents)


def most_copies(fronts: Fronts) -> int:
    """Bound the copies: each branch has the padding, and the borders of its subtrees' roots."""
    sizes = np.diff(fronts.first_pivots + fronts.border_starts)
    branch_of = _branches(fronts.parents, sizes * np.diff(fronts.first_pivots))
    in_trunk = branch_of == branch_of[-1]
    roots = ~in_trunk & in_trunk[fronts.parents]
    borders = np.bincount(branch_of[roots], np.diff(fronts.border_starts)[roots])
    return int(np.minimum(borders, np.diff(fronts.first_pivots) @ in_trunk).sum()) + _BRANCHES


def _cut(fronts: Fronts) -> tuple[Integers, Integers, Integers, Integers]:
    """Each panel's front, the pivots of that front before it, its own pivots, and its tiles."""
    in_front = np.diff(fronts.first_pivots)
    counts = -(-in_front // PANEL_PIVOTS)
    owners = np.repeat(np.arange(len(counts)), counts)
    skipped = (np.arange(len(owners)) - starts_of(counts)[owners]) * PANEL_PIVOTS
    rows = (in_front + np.diff(fronts.border_starts))[owners] - skipped
    pivots = np.minimum(in_front[owners] - skipped, PANEL_PIVOTS)
    return owners, skipped, pivots, -(-rows // TILE_ROWS)


def _branches(parents: Integers, work: Integers) -> Integers:
    """Each front's branch. The trunk, which holds the root, has the highest number."""
    below = subtree_sums(parents, work)
    grain = below[-1] / _BRANCHES
    in_trunk = below > grain
    roots = np.flatnonzero(~in_trunk & in_trunk[parents])
    middles = np.cumsum(below[roots]) - below[roots] / 2
    numbers = np.append(middles // grain, _BRANCHES).astype(np.int64)
    # In postorder, a front outside the trunk belongs to the next root.
    following = numbers[np.searchsorted(roots, np.arange(len(parents)))]
    return np.where(in_trunk, _BRANCHES, following)
