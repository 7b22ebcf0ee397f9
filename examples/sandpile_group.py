"""The sandpile group of a square grid: `python sandpile_group.py [SIDE]`.

Grains that topple over the border fall into one more vertex, the sink, so each site has degree 4.
The group is a product of cyclic ones, whose orders are the Smith form of the graph's Laplacian.
That has one 0 too, since its rows sum to zero.
"""

import sys

import numpy as np
import scipy.sparse

from introdet import smith_form_sync


def sandpile_group(side: int) -> list[int]:
    line = scipy.sparse.diags_array([-1, 2, -1], offsets=[-1, 0, 1], shape=(side, side), dtype=int)
    sites = scipy.sparse.kronsum(line, line)  # sparse, and it stays so
    lost = sites.sum(axis=0)[np.newaxis]  # how many edges join each site to the sink
    laplacian = scipy.sparse.block_array([[sites, -lost.T], [-lost, [[lost.sum()]]]])
    return [order for order in smith_form_sync(laplacian) if order > 1]


if __name__ == "__main__":
    side = int(sys.argv[1]) if len(sys.argv) > 1 else 5
    cyclic = " × ".join(f"Z/{order}" for order in sandpile_group(side))
    print(f"The sandpile group of the {side}×{side} grid is {cyclic}.")
