"""Brings the cores that a task may use to the kernels that can share their work."""

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.kernels.dense.team import Team, gather


def team_for(work: int, monitor: Monitor) -> Team:
    """This thread's team, with as many assistants on their way as this work can keep busy."""
    return gather(work, monitor.threads)
