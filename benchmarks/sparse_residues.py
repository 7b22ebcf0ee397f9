"""A large sparse determinant modulo a prime below 2³⁰, with no code of introdet."""

import heapq

import numpy as np
from flint import fmpz_mod_poly_ctx

_LONGEST_ROW = 12  # elimination in Python is for matrices that stay so narrow


def sparse_residue(matrix, prime: int) -> int:
    """Of a nonsingular SciPy matrix whose rows sum to less than 2³² in absolute value."""
    found = _by_elimination(matrix.tocsr(), prime)
    return _by_wiedemann(matrix.tocsr(), prime) if found is None else found


def _by_elimination(matrix, prime: int) -> int | None:
    """Pivots in the shortest row, and its shortest column. None once even that row is long."""
    n, starts = matrix.shape[0], matrix.indptr.tolist()
    cells = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    rows = {i: dict(cells[starts[i] : starts[i + 1]]) for i in range(n)}
    columns = [set() for _ in range(n)]
    for i, row in rows.items():
        for j in row:
            columns[j].add(i)
    heap = sorted((len(row), i) for i, row in rows.items())
    value, column_of = 1, [0] * n
    while heap:
        length, i = heapq.heappop(heap)
        if i not in rows or length != len(rows[i]):
            continue
        if length > _LONGEST_ROW:
            return None
        row = rows.pop(i)
        for j in row:
            columns[j].remove(i)
        j = column_of[i] = min((j for j in row if row[j]), key=lambda j: len(columns[j]))
        value, inverse = value * row[j] % prime, pow(row.pop(j), -1, prime)
        for below in columns[j]:
            other = rows[below]
            factor = other.pop(j) * inverse % prime
            for k, entry in row.items():
                other[k] = (other.get(k, 0) - factor * entry) % prime
                columns[k].add(below)
            heapq.heappush(heap, (len(other), below))
    for i in range(n):
        while (j := column_of[i]) != i:
            column_of[i], column_of[j], value = column_of[j], j, -value
    return value % prime


def _by_wiedemann(matrix, prime: int) -> int:
    """A minimal polynomial of D·A that has degree n is the characteristic one."""
    n, rng = matrix.shape[0], np.random.default_rng(0)
    matrix = matrix.astype(np.int64)
    while True:
        scales, vector = rng.integers(1, prime, n), rng.integers(0, prime, n)
        terms = []
        for _ in range(2 * n):
            terms.append(int(vector.sum()))
            vector = matrix @ vector % prime * scales % prime
        minimal = fmpz_mod_poly_ctx(prime).minpoly(terms)
        if minimal.degree() == n:
            value = (-1) ** n * int(minimal.constant_coefficient())
            for scale in scales.tolist():
                value = value * pow(scale, -1, prime) % prime
            return value
