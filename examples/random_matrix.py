"""Print a random matrix with entries in -8..8: `python random_matrix.py 1000 | introdet -`."""

import sys

import numpy as np

n = int(sys.argv[1])
np.savetxt(sys.stdout, np.random.default_rng(1).integers(-8, 9, (n, n)), fmt="%d")
