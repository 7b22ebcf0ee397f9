from collections.abc import Callable

from introdet_engine.arrays import Floats, Integers

def forcing_order(
    starts: Integers,
    columns: Integers,
    sizes: Floats,
    column_starts: Integers,
    by_column: Integers,
    row_of: Integers,
    step: Callable[[], None],
) -> tuple[Integers, float]:
    """The entries to pivot on, in order, and about the bits that substitution will reach.

    `sizes` has the entries' absolute values, and `by_column` their indices, column by column. The
    row with the fewest open columns goes next; one becomes its pivot, and the others stay free.
    """
