"""The facts as the fields of a checkpoint's header, which the manual spells out too.

Every release must open what any earlier one wrote. So the fields are spelt out here, not taken from
the engine's classes, and a change to them needs a new version with a migration.
"""

import struct
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from flint import fmpz

from introdet._checkpoint.container import Extent, Unreadable, unpack
from introdet_engine.algorithms.arithmetic.congruence import Congruence
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.divisors.bonus import FactorHints
from introdet_engine.algorithms.exact.evaluation import Images, SavedImages, Shape
from introdet_engine.algorithms.exact.narrow import SavedFront, SavedFronts
from introdet_engine.algorithms.lifting.expansion import Chunk, Expansion
from introdet_engine.algorithms.methods import Reduced
from introdet_engine.algorithms.rectangular.minors import Minor, RankFacts
from introdet_engine.arrays import Integers
from introdet_engine.evidence.facts import Facts
from introdet_engine.matrix.entries import Entries, WideGroup
from introdet_engine.matrix.matrices import DenseMatrix, Matrix, SparseMatrix

_MOST_REDUCED_BYTES = 2**25  # a larger reduced matrix is found again


@dataclass(frozen=True)
class Saved:
    """All that a checkpoint holds: the digest of its matrix, and the facts about each part."""

    digest: str
    parts: dict[str, Facts] = field(default_factory=dict)
    stalled_seconds: float = 0  # how long the last call ran, if it added nothing
    seed: str | None = None  # a digest of the last call's seed, if it was given one
    overall: dict[str, float] = field(default_factory=dict)  # of each unfinished call, by its name

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle a `Checkpoint`, which may have the fields of version 2."""
        if "overall" not in state:
            parts = {
                digest: replace(facts, saved=vars(facts)["fronts"] or vars(facts)["images"])
                for digest, facts in state["parts"].items()
            }
            state = state | {"parts": parts, "overall": {}}
        vars(self).update(state)


def encode(saved: Saved) -> list[memoryview]:
    """A whole file, in pieces."""
    preamble, pieces = Extent().extend(*as_document(saved))
    return [memoryview(preamble), *pieces]


def as_document(saved: Saved) -> tuple[dict[str, Any], list[Integers]]:
    """The header's fields, and the arrays that they name by their index."""
    arrays: list[Integers] = []

    def put(array: Integers | None) -> int | None:
        if array is None:
            return None
        arrays.append(array)
        return len(arrays) - 1

    def lifting(expansion: Expansion) -> dict[str, Any]:
        return {
            "base": expansion.base,
            "padic": expansion.padic,
            "goal_bits": expansion.goal_bits,
            "stand_in": expansion.stand_in,
            "weights": put(expansion.weights),
            "start": put(expansion.start),
            "residual": put(expansion.residual),
            "chunks": [[put(chunk.projections), put(chunk.digits)] for chunk in expansion.chunks],
        }

    def hints(found: FactorHints) -> dict[str, Any]:
        return {
            "width": found.width,
            "small_primes": found.small_primes,
            "factor_bits": found.factor_bits,
            "exponent": hex(found.exponent),
            "precision_bits": found.precision_bits,
            "padic": found.padic,
        }

    def fronts(kept: SavedFronts) -> dict[str, Any]:
        ranges = [[f.start, f.stop, put(f.lengths), put(f.digits)] for f in kept.fronts]
        return {"order": kept.order, "ranges": ranges}

    def images(kept: SavedImages) -> dict[str, Any]:
        return {"shape": kept.shape, "runs": [[i.first, put(i.residues)] for i in kept.images]}

    def reduced(kept: Reduced) -> dict[str, Any] | None:
        if (matrix := kept.matrix).nbytes > _MOST_REDUCED_BYTES:
            return None
        pattern = (matrix.starts, matrix.columns) if isinstance(matrix, SparseMatrix) else ()
        return {
            "shape": matrix.shape,
            "pattern": [put(array) for array in pattern],
            "entries": [put(array) for array in matrix.entries.arrays],
            "numerator": hex(kept.numerator),
            "denominator": hex(kept.denominator),
            "bound_bits": kept.bound_bits,
        }

    def rank(known: RankFacts) -> dict[str, Any]:
        return {
            "rows": put(known.minor.rows),
            "columns": put(known.minor.columns),
            "bound_bits": known.bound_bits,
            "proved": known.is_proved,
            "solved": known.solved,
            "denominators": [hex(q) for q in known.denominators],
            "settled": hex(known.settled),
        }

    parts = {
        digest: {
            "bound_bits": facts.bound_bits,
            "tightened": facts.tightened,
            "pool": [facts.pool.low, facts.pool.high],
            "divisor": hex(int(facts.divisor)),
            "raises": facts.raises,
            "primes": put(np.array(facts.primes, np.int32)),
            "foreseen": facts.foreseen,
            "cofactor": hex(int(facts.cofactor.residue)),
            "modulus": hex(int(facts.cofactor.modulus)),
            "proved": facts.proved and [hex(facts.proved[0]), facts.proved[1]],
            "factors": [hex(factor) for factor in facts.factors],
            "lifting": facts.lifting and lifting(facts.lifting),
            "hints": facts.hints and hints(facts.hints),
            "fronts": fronts(facts.saved) if isinstance(facts.saved, SavedFronts) else None,
            "images": images(facts.saved) if isinstance(facts.saved, SavedImages) else None,
            "reduced": facts.reduced and reduced(facts.reduced),
            "pivots": facts.pivots,
            "rank": facts.rank and rank(facts.rank),
        }
        for digest, facts in saved.parts.items()
    }
    document = {"matrix": saved.digest, "stalled_seconds": saved.stalled_seconds}
    return {**document, "seed": saved.seed, "overall": saved.overall, "parts": parts}, arrays


def decode(data: bytes) -> Saved:
    """What a file of any version holds. Raises Unreadable."""
    try:
        version, document, arrays = unpack(data)
        for migrate in (_migrate_version_1, _migrate_version_2)[version - 1 :]:
            migrate(document)
        parts = {digest: _facts(part, arrays) for digest, part in document["parts"].items()}
        stalled, overall = float(document["stalled_seconds"]), dict(document["overall"])
        return Saved(document["matrix"], parts, stalled, document["seed"], overall)
    except (struct.error, ValueError, TypeError, LookupError, AttributeError) as error:
        raise Unreadable(f"is damaged: {error}") from error


def _migrate_version_1(document: dict[str, Any]) -> None:
    document["seed"] = "unknown"  # it does not say, so its primes may have been foreseen
    for part in document["parts"].values():
        part.update(foreseen=0, factors=[], fronts=None, images=None, hints=part.pop("leads"))


def _migrate_version_2(document: dict[str, Any]) -> None:
    document["overall"] = {}
    for part in document["parts"].values():
        part.update(reduced=None, pivots=0, rank=None)


def _facts(part: dict[str, Any], arrays: list[Integers]) -> Facts:
    lifting, hints, proved = part["lifting"], part["hints"], part["proved"]
    fronts, images = part["fronts"], part["images"]
    return Facts(
        bound_bits=float(part["bound_bits"]),
        pool=PrimePool(*part["pool"]),
        tightened=part["tightened"],
        divisor=fmpz(int(part["divisor"], 16)),
        raises=part["raises"],
        primes=tuple(arrays[part["primes"]].tolist()),
        foreseen=part["foreseen"],
        cofactor=Congruence(fmpz(int(part["cofactor"], 16)), fmpz(int(part["modulus"], 16))),
        proved=proved and (int(proved[0], 16), proved[1]),
        factors=tuple(int(factor, 16) for factor in part["factors"]),
        lifting=lifting
        and Expansion(
            base=lifting["base"],
            padic=lifting["padic"],
            weights=arrays[lifting["weights"]],
            start=arrays[lifting["start"]],
            residual=arrays[lifting["residual"]],
            chunks=tuple(
                Chunk(arrays[projections], None if digits is None else arrays[digits])
                for projections, digits in lifting["chunks"]
            ),
            goal_bits=lifting["goal_bits"],
            stand_in=lifting.get("stand_in"),
        ),
        hints=hints
        and FactorHints(
            width=hints["width"],
            small_primes=tuple(hints["small_primes"]),
            factor_bits=hints["factor_bits"],
            exponent=int(hints["exponent"], 16),
            precision_bits=hints["precision_bits"],
            padic=hints["padic"],
        ),
        saved=(fronts and _fronts(fronts, arrays)) or (images and _images(images, arrays)),
        reduced=part["reduced"] and _reduced(part["reduced"], arrays),
        pivots=part["pivots"],
        rank=part["rank"] and _rank(part["rank"], arrays),
    )


def _rank(kept: dict[str, Any], arrays: list[Integers]) -> RankFacts:
    return RankFacts(
        minor=Minor(arrays[kept["rows"]], arrays[kept["columns"]]),
        bound_bits=float(kept["bound_bits"]),
        is_proved=kept["proved"],
        solved=tuple(kept["solved"]),
        denominators=tuple(int(q, 16) for q in kept["denominators"]),
        settled=int(kept["settled"], 16),
    )


def _fronts(kept: dict[str, Any], arrays: list[Integers]) -> SavedFronts:
    fronts = (
        SavedFront(start, stop, arrays[lengths], arrays[digits])
        for start, stop, lengths, digits in kept["ranges"]
    )
    return SavedFronts(kept["order"], tuple(fronts))


def _images(kept: dict[str, Any], arrays: list[Integers]) -> SavedImages:
    runs = (Images(first, arrays[residues]) for first, residues in kept["runs"])
    return SavedImages(Shape(*kept["shape"]), tuple(runs))


def _reduced(kept: dict[str, Any], arrays: list[Integers]) -> Reduced:
    (n, width), (small, *wide) = kept["shape"], (arrays[index] for index in kept["entries"])
    entries = Entries(small, tuple(map(WideGroup, wide[::2], wide[1::2])))
    matrix: Matrix = DenseMatrix(n, entries, width=width)
    if kept["pattern"]:
        starts, columns = (arrays[index] for index in kept["pattern"])
        matrix = SparseMatrix(n, starts, columns, entries, width=width)
    numerator, denominator = int(kept["numerator"], 16), int(kept["denominator"], 16)
    return Reduced(matrix, numerator, denominator, kept["bound_bits"])
