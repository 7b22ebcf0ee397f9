"""A sparse L·D·U in the order of the fronts, in floats or modulo a prime.

Rows are never exchanged, so the fill and the memory are known in advance. A float pivot that is too
small is raised instead, and modulo a prime one that vanishes is a failure. The cost is that of one
residue, and then two passes over the fill for LANES vectors.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from introdet_engine.algorithms.arithmetic.lanes import (
    ROW_BYTES,
    exact_terms,
    lane_array,
    largest_residue,
)
from introdet_engine.algorithms.arithmetic.teams import team_for
from introdet_engine.algorithms.methods import Cost
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.algorithms.residues.sparse_elimination import elimination_seconds
from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.algorithms.structure.panels import (
    Panels,
    most_copies,
    most_rows,
    panel_entries,
)
from introdet_engine.arrays import EXACT, Floats
from introdet_engine.kernels.sparse.multifrontal import factorise, workspace_cells
from introdet_engine.kernels.sparse.substitution import substitute
from introdet_engine.rates import ARRAY_CALL, GRAPH_VISIT, MEMORY_PASS, SPARSE_ENTRY

_LAYOUT_BYTES = 48
"""For each row of a front."""
_CACHED_ENTRIES = 15 * 10**5


@dataclass(frozen=True)
class FactorCosts:
    setup: Cost
    solve_seconds: float

    @classmethod
    def of(cls, fronts: Fronts) -> Self:
        entries, rows = panel_entries(fronts), most_rows(fronts)
        stored = entries * (1 if fronts.symmetric else 2)
        seconds = elimination_seconds(fronts, 1) + 4 * MEMORY_PASS * stored + 3 * GRAPH_VISIT * rows
        memory = 8 * (stored + workspace_cells(fronts, 0, 1) + len(fronts.entry_index))
        memory += _LAYOUT_BYTES * rows + 2 * fronts.nbytes + 2**16
        memory += ROW_BYTES * (2 * len(fronts.rows) + most_copies(fronts))
        solve = 2 * (SPARSE_ENTRY * (entries / 5 + 2 * rows) + 15 * ARRAY_CALL)
        solve += 0.8 * MEMORY_PASS * entries * max(0, 1 - _CACHED_ENTRIES / stored)
        return cls(Cost(seconds, memory), solve)


class SparseFactors:
    def __init__(self, fronts: Fronts, prime: int) -> None:
        """Make room for factors, which `compute` fills. The prime is 0 for floats."""
        n = len(fronts.rows)
        self._fronts, self._prime, self._layout = fronts, prime, Panels.of(fronts)
        self._lower = np.empty(self._layout.entries)
        self._upper = self._lower if fronts.symmetric else np.empty(self._layout.entries)
        self._padded = lane_array(n + 1 + len(self._layout.copied))
        self.lanes = self._padded[:n]
        """The vectors that `solve` works on, in the order of the fronts."""
        self.inverse_pivots = np.empty(n)

    def compute(self, values: Floats, least_pivots: Floats, monitor: Monitor) -> bool:
        """Factor the matrix of these values, with a least pivot for each row.

        Returns False if a pivot vanishes.
        """
        fronts, prime = self._fronts, self._prime
        terms = exact_terms(prime, largest_residue(prime)) if prime else EXACT
        return factorise(
            fronts,
            values[fronts.entry_index],
            prime,
            terms,
            least_pivots[fronts.rows],
            self.inverse_pivots,
            self._lower,
            self._upper,
            monitor.step,
        )

    def solve(self, monitor: Monitor) -> Floats:
        """Replace the right-hand sides in `lanes` by their solutions, and return those."""
        team = team_for(len(self._lower) * self._padded.shape[1], monitor)
        factors = self._lower, self._upper, self.inverse_pivots
        substitute(self._layout, *factors, self._prime, self._padded, team, monitor.step)
        return self.lanes
