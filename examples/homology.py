"""The homology groups of a simplicial complex: `python homology.py [FILE]`.

Each line of the file lists the vertices of one facet. Without a file, it takes the Klein bottle.

Hₖ is the kernel of the k-th boundary map, over the image of the next. Its rank follows from the
ranks of those two maps, and its torsion is the invariant factors of the second.
"""

import sys
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise, product
from pathlib import Path

import scipy.sparse

from introdet import smith_form_sync

Face = tuple[str, ...]


def homology(facets: Iterable[Iterable[str]]) -> list[tuple[int, list[int]]]:
    """For each dimension, the Betti number and the orders of the cyclic torsion groups."""
    facets = [sorted(set(facet)) for facet in facets]
    faces = [
        sorted({face for facet in facets for face in combinations(facet, size)})
        for size in range(1, max(map(len, facets), default=0) + 2)
    ]
    groups, rank_below = [], 0
    for lower, upper in pairwise(faces):
        factors = [factor for factor in smith_form_sync(boundary(upper, lower)) if factor]
        betti = len(lower) - rank_below - len(factors)
        groups.append((betti, [factor for factor in factors if factor > 1]))
        rank_below = len(factors)
    return groups


def boundary(upper: Sequence[Face], lower: Sequence[Face]) -> scipy.sparse.dok_array:
    """Each row holds the sides of one face, with alternating signs."""
    column = {face: j for j, face in enumerate(lower)}
    matrix = scipy.sparse.dok_array((len(upper), len(lower)), dtype=int)
    for i, face in enumerate(upper):
        for k in range(len(face)):
            matrix[i, column[face[:k] + face[k + 1 :]]] = (-1) ** k
    return matrix


def klein_bottle(side: int = 4) -> list[list[str]]:
    """A square of triangles, whose opposite borders are glued: one pair with a twist."""

    def vertex(x: int, y: int) -> str:
        return f"{x % side},{(-y if x == side else y) % side}"

    return [
        [vertex(x, y), vertex(x + turn, y + 1 - turn), vertex(x + 1, y + 1)]
        for x, y, turn in product(range(side), range(side), (0, 1))
    ]


if __name__ == "__main__":
    lines = Path(sys.argv[1]).read_text().splitlines() if len(sys.argv) > 1 else None
    groups = homology(klein_bottle() if lines is None else map(str.split, lines))
    for dimension, (betti, torsion) in enumerate(groups):
        free = ["Z" if betti == 1 else f"Z^{betti}"] if betti else []
        print(f"H{dimension} =", " + ".join([*free, *(f"Z/{order}" for order in torsion)]) or "0")
