"""Names for the kinds of NumPy array in use."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[Any]  # of any machine integer type
Objects: TypeAlias = NDArray[Any]  # of unbounded integers

EXACT = 2**53  # float64 holds every integer up to here
