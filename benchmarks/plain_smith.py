"""The baseline for Smith forms: pivots of ±1 in dictionaries, then python-flint's Hermite form."""

import heapq
import math
from collections import defaultdict
from itertools import combinations

import scipy.sparse as sp
from flint import fmpz_mat


def nonzero_factors(matrix) -> list[int]:
    pivots, rest = _eliminate_units(matrix)
    core = fmpz_mat(rest)
    while core.nrows() and not (core.is_square() and core.is_diagonal()):
        core = fmpz_mat([row for row in core.hnf().tolist() if any(row)]).transpose()
    factors = [abs(int(core[i, i])) for i in range(core.nrows())]
    for i, j in combinations(range(len(factors)), 2):
        factors[i], factors[j] = math.gcd(factors[i], factors[j]), math.lcm(factors[i], factors[j])
    return [1] * pivots + factors


def _eliminate_units(matrix) -> tuple[int, list[list[int]]]:
    """Take the shortest row first. Returns the count of pivots, and the nonzero lines left."""
    entries = sp.coo_array(matrix)
    rows, columns = defaultdict(dict), defaultdict(set)
    for i, j, entry in zip(*(a.tolist() for a in (*entries.coords, entries.data)), strict=True):
        if entry:
            rows[i][j] = entry
            columns[j].add(i)
    shortest, pivots = sorted((len(row), i) for i, row in rows.items()), 0
    while shortest:
        length, i = heapq.heappop(shortest)
        row = rows.get(i, {})
        if len(row) != length or not (units := [j for j in row if abs(row[j]) == 1]):
            continue
        pivot = min(units, key=lambda j: len(columns[j]))
        pivots += 1
        for j in rows.pop(i):
            columns[j].discard(i)
        for k in list(columns[pivot]):
            other, multiple = rows[k], rows[k][pivot] * row[pivot]
            for j, entry in row.items():
                if value := other.get(j, 0) - multiple * entry:
                    other[j] = value
                    columns[j].add(k)
                else:
                    del other[j]
                    columns[j].discard(k)
            heapq.heappush(shortest, (len(other), k))
    used = [j for j in columns if columns[j]]
    return pivots, [[row.get(j, 0) for j in used] for row in rows.values() if row]
