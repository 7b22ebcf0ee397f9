"""The paper's default thresholds (its section 4.1)."""

import math

_DENSE_I_MIN = 2


def thresholds(n: int, entry_bits: int, i_min: int | None, i_max: int | None) -> tuple[int, int]:
    """i_min and i_max, the latter from the expected number of nontrivial invariant factors.

    For entries drawn from λ values, that is below ⌈√(2·log_λ n)⌉ + 3.
    """
    if i_min is None:
        i_min = min(_DENSE_I_MIN, i_max or _DENSE_I_MIN)
    if i_max is None:
        expected = math.ceil(math.sqrt(2 * math.log2(n) / max(1, entry_bits))) + 3
        i_max = max(i_min, expected)
    return i_min, i_max
