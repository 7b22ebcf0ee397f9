from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.team import Team

FEWEST_SHARED_ROWS: int
"""A pass over fewer rows leaves the team's assistants idle."""

class Operator:
    """Compressed rows of `width` columns. It shares the arrays that it is given."""

    def __init__(self, starts: Integers, columns: Integers, values: Floats, width: int) -> None: ...
    def multiply(
        self, x: Floats, out: Floats, team: Team, weights: Floats | None = None
    ) -> Floats: ...
    def multiply_modulo(self, primes: Floats, exact_terms: int, x: Floats, out: Floats) -> None: ...
    def relax(self, targets: Integers, b: Floats, x: Floats) -> None: ...

def dots(weights: Floats, x: Floats, y: Floats, team: Team) -> Floats: ...
def add_multiple(x: Floats, factors: Floats, y: Floats, out: Floats, team: Team) -> None: ...
def advance(
    x: Floats,
    residual: Floats,
    lengths: Floats,
    direction: Floats,
    image: Floats,
    weights: Floats,
    team: Team,
) -> Floats: ...
def load_lanes(
    block: Floats, lanes: Floats, team: Team, places: Integers | None = None
) -> None: ...
def store_lanes(
    lanes: Floats, block: Floats, team: Team, places: Integers | None = None
) -> None: ...
def project(weights: Integers, x: Floats, team: Team) -> Floats: ...
