from introdet_engine.arrays import Floats, Integers

def line_sums(matrix: Integers) -> tuple[Floats, Floats]:
    """For rows and for columns: sums of squares, nonzero counts and, for rows, sums of sizes."""
