"""Brings the cores that a task may use to the kernels that can share their work."""

import threading
from concurrent.futures import ThreadPoolExecutor

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels.dense.team import Team
from introdet_engine.scaling import shrunk

_WORK_FOR_A_THREAD = 4 * 10**5  # multiplications: about 25 µs, well above the cost of sharing them
_MOST_THREADS = 16

_assistants = ThreadPoolExecutor(_MOST_THREADS - 1, "introdet-assistant")


class _OwnTeam(threading.local):
    def __init__(self) -> None:
        self.team = Team()


_own = _OwnTeam()


def team_for(work: int, monitor: Monitor) -> Team:
    """This thread's team, with as many assistants on their way as this work can keep busy."""
    team, allowed = _own.team, min(monitor.threads, _MOST_THREADS) - 1
    useful = allowed and work // shrunk(_WORK_FOR_A_THREAD, 3) - 1
    for _ in range(team.want(min(useful, allowed), allowed)):
        _assistants.submit(team.assist)
    return team
