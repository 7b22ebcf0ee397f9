from collections.abc import Callable

from introdet_engine.arrays import Floats

BASE: int  # of the limbs

def short_vectors(
    multipliers: Floats, errors: Floats, bits: int, gap_bits: int, step: Callable[[float], None]
) -> Floats | None:
    """Reduce the rows (q, e·2^(f − bits)), given as rows×limbs×columns, for f rising to `bits`.

    Returns the q of every row once all but the first k are `gap_bits` longer, and not by chance;
    else None. Raises FloatingPointError if the basis grows too skewed for floats.
    """
