from introdet_engine.arrays import Floats

def round_digits(block: Floats, limit: float, base: float, halves: Floats) -> bool:
    """Round in place, and write the high and the low digit of each entry, the low one balanced.

    Returns whether every entry was within the limit, which must be below 2⁵¹.
    """

def next_residual(
    residual: Floats, product: Floats, scale: float, limit: float, base: float, out: Floats
) -> bool:
    """Write scale·residual − product, carried along the middle axis in this base.

    Returns whether every entry of scale·residual was within the limit.
    """
