from introdet_engine.arrays import Floats, Integers

def reduce(values: Floats, modulus: float) -> None:
    """Reduce in place integers up to 2⁵³ − modulus, to at most modulus/2 + 2 in size."""

def reduce_into(integers: Integers, out: Floats, modulus: float) -> None:
    """Write the balanced residues of signed machine integers, for a modulus below 2²⁶."""

def carry(limbs: Floats, base: float) -> None:
    """Carry along the middle axis, so that all limbs but the last are balanced."""

def divide(limbs: Floats, base: float, divisor: float, remainder: Floats) -> None:
    """Divide in place the numbers whose limbs lie along the middle axis.

    Exact while |limb| + base·divisor ≤ 2⁵³. The remainders are balanced.
    """
