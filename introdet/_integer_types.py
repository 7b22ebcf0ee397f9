"""The inputs that a type checker can tell to hold only integers, whose determinants are `int`.

Only type checkers import this module.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

IntegerArray: TypeAlias = NDArray[np.integer[Any] | np.bool]
IntegerMatrix: TypeAlias = Sequence[Sequence[int | np.integer[Any]] | IntegerArray] | IntegerArray
IntegerMatrices: TypeAlias = Iterable[IntegerMatrix]
# Any array passes for `IntegerMatrices`, since its items have no declared type. So the overloads of
# a batch take arrays first.
AnyArray: TypeAlias = NDArray[np.generic]
