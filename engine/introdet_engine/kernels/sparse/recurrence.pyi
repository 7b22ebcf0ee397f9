from introdet_engine.algorithms.arithmetic.recurrence import Recurrence
from introdet_engine.arrays import Integers
from introdet_engine.kernels.dense.team import Team

def assign_slots(starts: Integers, sources: Integers, given: int, kept: int) -> Integers:
    """The slot of each value. The `given` ones keep their numbers, and the last `kept` stay."""

def run_steps(
    recurrence: Recurrence, first: int, last: int, digits: Integers, lengths: Integers, team: Team
) -> None:
    """`digits` is blocks × slots × digits × LANES, and `lengths` says how many each slot uses."""
