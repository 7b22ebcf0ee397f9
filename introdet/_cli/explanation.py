"""`--explain`: which actor ran when, and why the supervisor switched."""

import math
import textwrap
from collections import Counter, defaultdict
from typing import TextIO

from introdet import Report
from introdet._cli.terminal import columns, glyphs
from introdet_engine.reports import Decision, TaskSpan

_WIDEST = 100
_NARROWEST_LANE = 20
_TASKS_NAMED = 3


def explanation(report: Report, stream: TextIO) -> str:
    """The drawing, made to suit the stream on which it will be shown."""
    width = min(columns(stream) - 1, _WIDEST)
    spans = [entry for entry in report.timeline if isinstance(entry, TaskSpan)]
    decisions = [entry for entry in report.timeline if isinstance(entry, Decision)]
    parts = (_lanes(spans, width, glyphs(stream)), _reasons(decisions, width), _outcome(report))
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _lanes(spans: list[TaskSpan], width: int, cells: str) -> list[str]:
    if not spans:
        return []
    by_actor: defaultdict[str, list[TaskSpan]] = defaultdict(list)
    for span in sorted(spans, key=lambda span: span.start):
        by_actor[span.actor].append(span)
    end = max(span.end for span in spans) or 1.0
    margin = max(map(len, by_actor)) + 2
    length = max(width - margin, _NARROWEST_LANE)
    lines = [" " * margin + "0 s" + f"{end:.3f} s".rjust(length - 3)]
    for actor, own in by_actor.items():
        lane = [cells[1]] * length
        for span in own:
            first = min(int(span.start / end * length), length - 1)
            stop = max(math.ceil(span.end / end * length), first + 1)
            lane[first:stop] = cells[0] * (stop - first)
        lines += [actor.ljust(margin) + "".join(lane), " " * margin + _summary(own)]
    return lines


def _summary(spans: list[TaskSpan]) -> str:
    counts = Counter(span.task for span in spans)
    names = [task if count == 1 else f"{task} ({count} times)" for task, count in counts.items()]
    if len(names) > _TASKS_NAMED:
        names[_TASKS_NAMED:] = [f"{len(names) - _TASKS_NAMED} more"]
    return f"{sum(span.end - span.start for span in spans):.3f} s: {', '.join(names)}"


def _reasons(decisions: list[Decision], width: int) -> list[str]:
    lines = []
    for decision in decisions:
        time = f"{decision.time:8.3f} s  "
        lines += textwrap.wrap(
            f"{decision.decision}: {decision.reason}",
            max(width, len(time) + _NARROWEST_LANE),
            initial_indent=time,
            subsequent_indent=" " * len(time),
        )
    return lines


def _outcome(report: Report) -> list[str]:
    certainty = "proved" if report.proved else f"chance of error at most {report.error_bound:.2g}"
    return [
        f"finished by {report.finished_by}: {certainty}",
        f"primes: {report.primes}, solves: {report.solves}, "
        f"divisor: {report.divisor.bit_length()} bits",
    ]
