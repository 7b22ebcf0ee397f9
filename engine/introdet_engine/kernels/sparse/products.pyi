from introdet_engine.arrays import Floats, Integers

class Operator:
    """Compressed rows of `width` columns. It shares the arrays that it is given."""

    def __init__(self, starts: Integers, columns: Integers, values: Floats, width: int) -> None:
        """For `multiply_modulo` alone, `values` may have a row of lanes for each entry."""

    def multiply(self, x: Floats, out: Floats) -> None:
        """Exact on integers while each row's Σ|a|·|x| is at most 2⁵³."""

    def multiply_modulo(self, primes: Floats, exact_terms: int, x: Floats, out: Floats) -> None:
        """Balanced residues, reduced after every `exact_terms` products."""

    def relax(self, targets: Integers, b: Floats, x: Floats) -> None:
        """A Gauss–Seidel sweep: each row's residual is added to x[target], unless that is −1."""

    def substitute(self, lower: Floats, x: Floats) -> None:
        """Divide x by L·D·U. Row k here is D and U, and `lower` holds L transposed."""

def dots(weights: Floats, x: Floats, y: Floats) -> Floats:
    """Σ weights·x·y in each lane."""

def add_multiple(x: Floats, factors: Floats, y: Floats, out: Floats) -> None:
    """out = x + factors·y, with a factor for each lane. `out` may be x or y."""

def round_to_bits(x: Floats, bits: float) -> None:
    """Round each lane in place, with errors up to 2^−bits times its largest entry."""
