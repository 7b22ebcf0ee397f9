"""The checkpoint file, as docs/checkpoints.md describes it.

Every release must open what any earlier one wrote. So the fields are spelt out here, not taken from
the engine's classes, and a change to them needs a new version with a migration.
"""

import hashlib
import json
import math
import struct
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpz

from introdet_engine.algorithms.arithmetic.congruence import Congruence
from introdet_engine.algorithms.arithmetic.primes import PrimePool
from introdet_engine.algorithms.divisors.bonus import FactorHints
from introdet_engine.algorithms.exact.evaluation import Images, SavedImages, Shape
from introdet_engine.algorithms.exact.narrow import SavedFront, SavedFronts
from introdet_engine.algorithms.lifting.expansion import Chunk, Expansion
from introdet_engine.arrays import Integers
from introdet_engine.evidence.facts import Facts

MAGIC = b"introdet checkpoint\n"
VERSION = 2
_PREAMBLE = struct.Struct(f"<{len(MAGIC)}sIQ32s")  # magic, version, header length and SHA-256
_ARRAY_TYPES = ("|i1", "<i2", "<i4", "<i8", "<f8")


class Unreadable(Exception):
    """The argument completes the sentence "this file …"."""


@dataclass(frozen=True)
class Saved:
    digest: str
    parts: dict[str, Facts] = field(default_factory=dict)
    stalled_seconds: float = 0  # how long the last call ran, if it added nothing
    seed: str | None = None  # a digest of the last call's seed, if it was given one


def encode(saved: Saved) -> list[memoryview]:
    """The file, in pieces."""
    arrays: list[Integers] = []

    def put(array: Integers | None) -> int | None:
        if array is None:
            return None
        arrays.append(np.ascontiguousarray(array, array.dtype.newbyteorder("<")))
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
            "fronts": facts.fronts and fronts(facts.fronts),
            "images": facts.images and images(facts.images),
        }
        for digest, facts in saved.parts.items()
    }
    blocks = [array.reshape(-1).view(np.uint8).data for array in arrays]
    index = [[a.dtype.str, a.shape, zlib.crc32(b)] for a, b in zip(arrays, blocks, strict=True)]
    document = {"matrix": saved.digest, "stalled_seconds": saved.stalled_seconds}
    header = json.dumps({**document, "seed": saved.seed, "parts": parts, "arrays": index}).encode()
    preamble = _PREAMBLE.pack(MAGIC, VERSION, len(header), hashlib.sha256(header).digest())
    return [memoryview(preamble), memoryview(header), *blocks]


def decode(data: bytes) -> Saved:
    if not data.startswith(MAGIC):
        raise Unreadable("is not an introdet checkpoint")
    try:
        _, version, length, checksum = _PREAMBLE.unpack_from(data)
        if version > VERSION:
            raise Unreadable(f"has format version {version}; upgrade introdet, which has {VERSION}")
        header = data[_PREAMBLE.size : _PREAMBLE.size + length]
        if version < 1 or hashlib.sha256(header).digest() != checksum:
            raise Unreadable("is damaged: its header does not match its checksum")
        document = json.loads(header)
        if version == 1:
            _migrate_version_1(document)
        arrays = _arrays(document["arrays"], memoryview(data)[_PREAMBLE.size + length :])
        parts = {digest: _facts(part, arrays) for digest, part in document["parts"].items()}
        return Saved(
            document["matrix"], parts, float(document["stalled_seconds"]), document["seed"]
        )
    except (struct.error, ValueError, TypeError, LookupError, AttributeError) as error:
        raise Unreadable(f"is damaged: {error}") from error


def _migrate_version_1(document: dict[str, Any]) -> None:
    document["seed"] = "unknown"  # it does not say, so its primes may have been foreseen
    for part in document["parts"].values():
        part.update(foreseen=0, factors=[], fronts=None, images=None, hints=part.pop("leads"))


def _arrays(index: list[Any], rest: memoryview) -> list[Integers]:
    arrays = []
    for kind, shape, checksum in index:
        if kind not in _ARRAY_TYPES:
            raise ValueError(f"an array has the type {kind!r}")
        size = np.dtype(kind).itemsize * math.prod(shape)
        block, rest = rest[:size], rest[size:]
        if len(block) != size or zlib.crc32(block) != checksum:
            raise ValueError("an array does not match its checksum")
        arrays.append(np.frombuffer(block, kind).reshape(shape).astype(kind[1:]))
    if rest:
        raise ValueError("it goes on after its end")
    return arrays


def _facts(part: dict[str, Any], arrays: list[Integers]) -> Facts:
    lifting, hints, proved = part["lifting"], part["hints"], part["proved"]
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
        fronts=part["fronts"] and _fronts(part["fronts"], arrays),
        images=part["images"] and _images(part["images"], arrays),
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
