"""The sandpile group of a square grid: `python sandpile_group.py [SIDE]`.

Grains that topple over the border are lost, so each site has degree 4. The group is a product of
cyclic ones, whose orders are the invariant factors of the toppling matrix.
"""

import sys

import scipy.sparse

from introdet import invariant_factors_sync


def sandpile_group(side: int) -> list[int]:
    line = scipy.sparse.diags_array([-1, 2, -1], offsets=[-1, 0, 1], shape=(side, side), dtype=int)
    toppling = scipy.sparse.kronsum(line, line)  # sparse, and it stays so
    return [order for order in invariant_factors_sync(toppling) if order > 1]


if __name__ == "__main__":
    side = int(sys.argv[1]) if len(sys.argv) > 1 else 5
    cyclic = " × ".join(f"Z/{order}" for order in sandpile_group(side))
    print(f"The sandpile group of the {side}×{side} grid is {cyclic}.")
