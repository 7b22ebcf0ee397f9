from introdet_engine.arrays import Floats, Integers
from introdet_engine.kernels.dense.team import Team

FEWEST_SHARED_ROWS: int
"""A pass over fewer rows leaves the team's assistants idle."""

class Operator:
    """Compressed rows of `width` columns. It shares the arrays that it is given."""

    def __init__(self, starts: Integers, columns: Integers, values: Floats, width: int) -> None:
        """For `multiply_modulo` alone, `values` may have a row of lanes for each entry."""

    def multiply(self, x: Floats, out: Floats, team: Team, weights: Floats | None = None) -> Floats:
        """Exact on integers while each row's Σ|a|·|x| is at most 2⁵³. Returns Σ weights·x·out."""

    def multiply_modulo(self, primes: Floats, exact_terms: int, x: Floats, out: Floats) -> None:
        """Balanced residues, reduced after every `exact_terms` products."""

    def relax(self, targets: Integers, b: Floats, x: Floats) -> None:
        """A Gauss–Seidel sweep: each row's residual is added to x[target], unless that is −1."""

def dots(weights: Floats, x: Floats, y: Floats, team: Team) -> Floats:
    """Σ weights·x·y in each lane."""

def add_multiple(x: Floats, factors: Floats, y: Floats, out: Floats, team: Team) -> None:
    """out = x + factors·y, with a factor for each lane. `out` may be x or y."""

def advance(
    x: Floats,
    residual: Floats,
    lengths: Floats,
    direction: Floats,
    image: Floats,
    weights: Floats,
    team: Team,
) -> Floats:
    """x += lengths·direction, then residual −= lengths·image. Returns Σ weights·residual²."""

def load_lanes(block: Floats, lanes: Floats, team: Team, places: Integers | None = None) -> None:
    """lanes[places[i], l] = block[l, i], and 0 in spare lanes. `places` is a permutation."""

def store_lanes(lanes: Floats, block: Floats, team: Team, places: Integers | None = None) -> None:
    """block[l, i] = lanes[places[i], l]."""

def project(weights: Integers, x: Floats, team: Team) -> Floats:
    """Σᵢ weights[g, i, j]·x[i], in row g·LANES + j. Exact on integers while Σ|w·x| ≤ 2⁵³."""
