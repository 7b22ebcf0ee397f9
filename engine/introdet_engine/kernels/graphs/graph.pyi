from collections.abc import Callable

from introdet_engine.arrays import Integers

def perfect_matching(
    starts: Integers, columns: Integers, step: Callable[[], None], keep_band: bool = False
) -> tuple[Integers, Integers] | None:
    """A distinct row with an entry in each column, if possible. A full diagonal is kept.

    Also flags the rows that were seen on the way to be components of their own. With `keep_band`,
    holes in the diagonal are first filled by exchanges of near rows: a long augmenting path would
    shift many rows, and so widen a band. Saved narrow fronts rely on the matching without it.
    """

def strong_components(
    starts: Integers,
    columns: Integers,
    row_of: Integers,
    singletons: Integers,
    step: Callable[[], None],
) -> Integers:
    """Each row's component, counted from 0, when an entry (i, j) is an edge i → row_of[j]."""

def stable_order(keys: Integers) -> Integers:
    """The stable argsort of small natural int32 keys, in linear time."""

def permutation_sign(permutation: Integers, step: Callable[[], None]) -> int: ...
