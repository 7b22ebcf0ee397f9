"""introdet beside the fastest peer that is right, and with `proof=True` beside FLINT."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks import peers
from benchmarks.measuring import Case, peak_memory, print_head, print_row, timed, warm
from benchmarks.peers import Lap
from introdet import Engine, open_engine

CASES = (
    *("dense:200", "dense:500", "dense:1000", "dense100:1000", "dense:2000"),
    *("smith:400", "smith:1000", "powers:503", "unimodular:1000", "singular:1000"),
    *("bits64:400", "bits1000:100", "trefethen:2000", "sparse20:2000", "grid:45"),
)
PATIENCE = 25  # a peer is stopped once it has taken this many times as long as introdet


@dataclass(frozen=True)
class Result:
    case: str
    seconds: float
    fastest: Lap


async def main(names: Sequence[str], seed: int, plot: Path | None) -> None:
    results = []
    print_head(
        *("case", "introdet (s)", "proved", "memory (MiB)", "fastest peer", "its time (s)"),
        *("ratio", "`proof=True` (s)", "FLINT (s)", "ratio"),
    )
    for name in names or CASES:
        async with open_engine() as engine:
            await warm(engine)
            results.append(await _race(engine, Case.of(name, seed)))
    if plot is not None:
        _draw(results, plot)


async def _race(engine: Engine, case: Case) -> Result:
    with peak_memory() as peak:
        await engine.det(case.matrix)
    seconds, report = await timed(engine, case)
    proof_seconds = seconds if report.proved else (await timed(engine, case, proof=True))[0]
    with peers.peers_for(case) as (*others, flint):
        laps = [proved := peers.run(flint, case, PATIENCE * proof_seconds)]
        assert proved is not None
        for peer in others:
            limit = min(PATIENCE * seconds, *(lap.seconds for lap in laps if lap))
            laps.append(peers.run(peer, case, limit))
    fastest = min(filter(None, laps), key=lambda lap: (lap.seconds, lap.stopped))
    print_row(
        *(case.name, seconds, "yes" if report.proved else "no", round(peak.added / 2**20)),
        *("all stopped" if fastest.stopped else fastest.peer, *_against(fastest, seconds)),
        *(proof_seconds, *_against(proved, proof_seconds)),
    )
    return Result(case.name, seconds, fastest)


def _against(lap: Lap, seconds: float) -> tuple[str, str]:
    """The peer's time, and how many times ours it is."""
    over = ">" * lap.stopped
    return f"{over}{lap.seconds:.3g}", f"{over}{lap.seconds / seconds:.1f}×"


def _draw(results: Sequence[Result], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 1 + 0.24 * len(results)), layout="constrained")
    axes = figure.subplots()
    ratios = [result.fastest.seconds / result.seconds for result in results]
    bars = axes.barh([result.case for result in results], ratios, color="#2a6f97")
    axes.bar_label(bars, [_against(r.fastest, r.seconds)[1] for r in results], padding=3)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.set_xlabel("time of the fastest peer ÷ time of introdet")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
