from introdet_engine.arrays import Floats

def factor_strip(strip: Floats) -> bool:
    """Overwrite the first rows of a symmetric matrix with those of its upper Cholesky factor.

    What lies left of the diagonal means nothing, before or after. False if a pivot is not positive.
    """
