"""Keeps one call's checkpoint up to date: at its start, at intervals, and on the way out."""

import hashlib
from dataclasses import replace

import trio

from introdet._checkpoint.layout import Saved
from introdet._checkpoint.places import FileStore, MemoryStore
from introdet_engine.errors import CheckpointError
from introdet_engine.evidence.facts import Facts
from introdet_engine.job import Ledger
from introdet_engine.journal import Journal
from introdet_engine.matrix.digest import matrix_digest
from introdet_engine.matrix.matrices import Matrix

_INTERVAL_SECONDS = 1.0
_SAVING_SHARE = 0.05  # of the call's time, at most


class Keeper:
    def __init__(
        self, store: MemoryStore | FileStore, saved: Saved, seed: int | None, journal: Journal
    ) -> None:
        self._store, self._journal = store, journal
        self._seed = None if seed is None else _seed_digest(seed, saved.digest)
        if saved.seed not in (None, self._seed):
            # Whoever knew that seed could have built the matrix from its primes.
            known = {key: replace(f, foreseen=len(f.primes)) for key, f in saved.parts.items()}
            saved = replace(saved, parts=known)
        self.opened = self._written = saved
        self.ledger = Ledger(saved.digest, dict(saved.parts))

    @classmethod
    async def open(
        cls, store: MemoryStore | FileStore, matrix: Matrix, seed: int | None, journal: Journal
    ) -> "Keeper":
        saved = await trio.to_thread.run_sync(store.load, abandon_on_cancel=True)
        digest = await trio.to_thread.run_sync(matrix_digest, matrix, abandon_on_cancel=True)
        if saved is None:
            # Better to learn now than at the deadline that it cannot be written.
            await trio.to_thread.run_sync(store.save, saved := Saved(digest))
        elif saved.digest != digest:
            raise CheckpointError(f"{store.name} belongs to another matrix")
        return cls(store, saved, seed, journal)

    @property
    def added(self) -> bool:
        """Whether this call has come any further."""
        return not _same(self.ledger.parts, self.opened.parts)

    async def save_at_intervals(self) -> None:
        pause = _INTERVAL_SECONDS
        while True:
            await trio.sleep(pause)
            began = trio.current_time()
            await self.save()
            pause = max(_INTERVAL_SECONDS, (trio.current_time() - began) / _SAVING_SHARE)

    async def save(self, stalled_seconds: float = 0) -> CheckpointError | None:
        """Runs to its end even if cancelled. A failure leaves the last good checkpoint as it is."""
        saved = Saved(self.ledger.digest, dict(self.ledger.parts), stalled_seconds, self._seed)
        if _same(saved.parts, self._written.parts) and not stalled_seconds:
            return None
        try:
            with trio.CancelScope(shield=True):
                await trio.to_thread.run_sync(self._store.save, saved)
        except CheckpointError as error:
            self._journal.log("checkpoint not saved", error=str(error))
            return error
        self._written = saved
        return None


def _seed_digest(seed: int, matrix: str) -> str:
    return hashlib.sha256(f"{int(seed):x} {matrix}".encode()).hexdigest()


def _same(these: dict[str, Facts], those: dict[str, Facts]) -> bool:
    return these.keys() == those.keys() and all(these[key] is those[key] for key in these)
