"""Print a dense matrix whose determinant is n!: `python factorial_matrix.py 1000 | introdet -`.

It is L·D·U, for random unit triangular L and U, and 1..n on the diagonal of D. Its many invariant
factors leave much of the determinant out of any one solution, so every actor has work to do.
"""

import sys

import numpy as np

n, rng = int(sys.argv[1]), np.random.default_rng(1)
lower = np.tril(rng.integers(-1, 2, (n, n)), -1) + np.eye(n)
upper = np.triu(rng.integers(-1, 2, (n, n)), 1) + np.eye(n)
diagonal = rng.permutation(np.arange(1, n + 1))
product = (lower * diagonal) @ upper  # exact in floats, as no sum exceeds n²
np.savetxt(sys.stdout, product.astype(int), fmt="%d")
