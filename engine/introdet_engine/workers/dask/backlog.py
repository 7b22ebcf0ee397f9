"""Shows the scheduler the work that waits in the engine, so that an adaptive cluster grows.

The engine submits a task only when a thread is free for it, but Dask hires workers for the tasks
that it sees waiting. So each task to come has a placeholder, which asks for a resource that no
worker has. It bears the name of the real tasks, and Dask takes it to last as long as they do.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from introdet_engine.workers.dask.durations import Durations
from introdet_engine.workers.dask.link import Link, fresh_key
from introdet_engine.workers.dask.slots import ThreadSlots

_RESOURCE = "introdet-placeholder"
_MOST_PLACEHOLDERS = 1000  # of a kind
_MOST_FOR_A_THREAD = 20  # if that is more: enough to double the cluster, by Dask's defaults
_MOST_AT_ONCE = 200  # the scheduler serves no task while it takes them in


class Backlog:
    def __init__(self, link: Link, slots: ThreadSlots, durations: Durations, target: float) -> None:
        """An adaptive cluster hires one thread for each `target` seconds of work."""
        self._link, self._slots, self._durations, self._target = link, slots, durations, target
        self._placeholders = defaultdict[str, list[Any]](list)
        self.expected: list[Callable[[], float]] = []  # seconds of work that no task tells of

    def update(self) -> None:
        """While there are jobs. One placeholder hires a worker, and keeps it between tasks."""
        self._show({"job": 1, **self._worth_showing()})

    def clear(self) -> None:
        self._show({})

    def _worth_showing(self) -> dict[str, int]:
        """Nothing if the present threads suffice, and no more than the engine's limits can use."""
        slots, waiting = self._slots, self._slots.waiting()
        if waiting or slots.running().total() >= slots.count:  # else its source is what is slow
            expected = sum(seconds() for seconds in self.expected)
            waiting["batch"] = math.floor(expected / self._durations.of("batch"))
        seconds = self._seconds_of(waiting)
        running, usable = self._seconds_of(slots.running()), slots.most_usable()
        if not seconds or usable <= slots.count or running + seconds <= slots.count * self._target:
            return {}
        room = (usable - 1 / 2) * self._target - running  # Dask rounds up
        share = min(1.0, max(0.0, room) / seconds)
        most = max(_MOST_PLACEHOLDERS, _MOST_FOR_A_THREAD * slots.count)
        return {k: min(most, math.floor(share * n)) for k, n in waiting.items()}

    def _seconds_of(self, counts: Mapping[str, int]) -> float:
        return sum(count * self._durations.of(kind) for kind, count in counts.items())

    def _show(self, wanted: Mapping[str, int]) -> None:
        for kind in self._placeholders.keys() | wanted.keys():
            shown, count = self._placeholders[kind], wanted.get(kind, 0)
            while len(shown) > count:
                shown.pop().release()
            if keys := [fresh_key(kind) for _ in range(min(count - len(shown), _MOST_AT_ONCE))]:
                shown += self._link.submit_unrunnable(keys, _RESOURCE)
