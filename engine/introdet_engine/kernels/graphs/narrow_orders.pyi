from collections.abc import Callable

from introdet_engine.arrays import Integers

class Graph:
    """An undirected graph. Loops and repeated edges are dropped."""

    def __init__(
        self, n: int, tails: Integers, heads: Integers, most_fill: int, step: Callable[[], None]
    ) -> None: ...
    def breadth_first(self, root: int) -> Integers:
        """Each vertex's place in a breadth-first search."""

    def minimum_degree(self, widest: int) -> Integers | None:
        """Each vertex's place in a postorder of the minimum degree elimination tree.

        The largest subtree of each vertex comes first, so at most log₂ n others wait at a time.
        None if a degree would pass `widest`, or the fill its room. This uses the graph up.
        """
