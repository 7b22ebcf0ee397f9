from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.team import Team

def round_digits(
    block: Floats, scale: float, limit: float, base: float, halves: Floats, team: Team
) -> bool: ...
def next_residual(
    residual: Floats, product: Floats, scale: float, limit: float, base: float, team: Team
) -> bool: ...
