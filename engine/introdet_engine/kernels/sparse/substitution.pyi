from collections.abc import Callable

from introdet_engine.algorithms.structure.panels import Panels
from introdet_engine.arrays import Floats
from introdet_engine.kernels.dense.team import Team

PANEL_PIVOTS: int
TILE_ROWS: int

def substitute(
    layout: Panels,
    lower: Floats,
    upper: Floats,
    inverse_pivots: Floats,
    prime: int,
    x: Floats,
    team: Team,
    step: Callable[[], None],
) -> None: ...
