from introdet_engine.arrays import Integers

def measure_ints(values: list[int], small: Integers, bits: Integers) -> None:
    """A value that fits int64 goes to `small`, and the bit length of another to `bits`; else 0."""

def write_ints(values: list[int], index: Integers, limbs: Integers) -> None:
    """Set row i of `limbs` to values[index[i]]. It needs room for two bits beyond bit_length."""

def add_terms(terms: Integers, shifts: Integers, limbs: Integers) -> None:
    """Add terms[i]·2^shifts[i], which must be an integer, to row i of `limbs`."""

def read_ints(limbs: Integers) -> list[int]:
    """The value of each row."""
