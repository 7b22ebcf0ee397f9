"""Count the ways to tile a board with dominoes: `python domino_tilings.py [HEIGHT WIDTH]`.

A tiling matches each black square to a white neighbour. Kasteleyn showed that if every 2×2 block
has an odd number of its four adjacencies negated, all tilings count with one sign in the
determinant of the black-by-white adjacency matrix.
"""

import sys
from itertools import product

from scipy.sparse import dok_array

from introdet import det_sync


def domino_tilings(height: int, width: int) -> int:
    if height * width % 2:
        return 0
    squares = list(product(range(height), range(width)))
    black = [square for square in squares if sum(square) % 2]
    white = {square: j for j, square in enumerate(s for s in squares if not sum(s) % 2)}
    kasteleyn = dok_array((len(black), len(white)), dtype=int)
    for i, (row, column) in enumerate(black):
        vertical = -1 if column % 2 else 1
        for down, right, sign in ((0, 1, 1), (0, -1, 1), (1, 0, vertical), (-1, 0, vertical)):
            if (j := white.get((row + down, column + right))) is not None:
                kasteleyn[i, j] = sign
    return abs(int(det_sync(kasteleyn)))


if __name__ == "__main__":
    height, width = map(int, sys.argv[1:] or (8, 8))
    print(f"The {height} by {width} board has {domino_tilings(height, width)} domino tilings.")
