from collections.abc import Callable

from introdet_engine.arrays import Integers

class WeightedGraph:
    """A symmetric graph without loops or repeated edges, in arrays of int32."""

    @property
    def n(self) -> int: ...
    def __init__(
        self,
        starts: Integers,
        neighbours: Integers,
        edge_weights: Integers,
        weights: Integers,
        step: Callable[[], None],
    ) -> None: ...
    def matched(self, order: Integers, heaviest: int) -> Integers:
        """A group for each vertex, shared with at most one neighbour, and no heavier than given."""

    def contracted(self, group: Integers) -> WeightedGraph:
        """The graph of the groups, each of one or two vertices. Group −1 is left out."""

    def grown(self, root: int) -> Integers:
        """A first side for each vertex: 0 around the root, 1 far from it, and 2 between."""

    def refine(self, side: Integers) -> int:
        """Improve the sides in place, and return the weight of the separator."""
