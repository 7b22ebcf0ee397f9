from collections.abc import Callable

from introdet_engine.arrays import Integers

def minimum_degree(
    starts: Integers,
    neighbours: Integers,
    last: Integers,
    most_products: float,
    widest: float,
    most_visits: float,
    step: Callable[[], None],
) -> tuple[Integers, Integers, Integers] | None:
    """Each vertex's front, each front's parent, and how many vertices border each front.

    The graph is symmetric, without loops or repeated edges. Parents follow their children, and the
    last front is the only root. Its vertices are those with too many neighbours to be ordered, and
    no border counts them. The vertices in `last` go after the others, and in that order.

    None once a symmetric elimination is sure to need more than `most_products` or a front above
    `widest`, or the search has read `most_visits` list items.
    """
