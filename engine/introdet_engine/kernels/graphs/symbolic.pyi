from collections.abc import Callable

from introdet_engine.algorithms.structure.fronts import Fronts
from introdet_engine.arrays import Integers

def arrange(
    parents: Integers, pivot_counts: Integers, borders: Integers
) -> tuple[Integers, Integers]:
    """The new number of each front and the new parents, in postorder.

    A front joins its parent where that saves time. Where many siblings would wait on the stack, a
    front without pivots is put in to sum them early.
    """

def trace_borders(
    parents: Integers,
    first_pivots: Integers,
    front_of: Integers,
    earlier: Integers,
    later: Integers,
    border_starts: Integers | None,
    in_parent: Integers | None,
    in_front: Integers | None,
    step: Callable[[], None],
) -> Integers:
    """The size of each front's border, for entries that join `earlier` to ascending `later`.

    Given `border_starts`, also write where each border variable stands in the parent, and where
    each entry's later variable stands in the front of its earlier one.
    """

def stack_peak(parents: Integers, cells: Integers) -> int:
    """The most cells that wait at once, when each front leaves `cells` for its parent."""

def subtree_sums(parents: Integers, weights: Integers) -> Integers:
    """The weight of each front with all those below it. Parents follow their children."""

def list_variables(fronts: Fronts, starts: Integers, variables: Integers) -> None:
    """Write each front's pivots and then its border, from its start."""
