"""Keeps one job's checkpoint up to date: at its start, at intervals, and whenever a call leaves."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace

import trio

from introdet._checkpoint.layout import Saved
from introdet._checkpoint.places import FileStore, MemoryStore
from introdet_engine.errors import CheckpointError
from introdet_engine.evidence.facts import Facts
from introdet_engine.job import Job
from introdet_engine.matrix.digest import matrix_digest
from introdet_engine.matrix.matrices import Matrix

_INTERVAL_SECONDS = 1.0
_SAVING_SHARE = 0.05  # of the call's time, at most


class Keeper:
    def __init__(
        self, store: MemoryStore | FileStore, saved: Saved, seed: int | None, job: Job, call: str
    ) -> None:
        self._store, self._job, self._call, self.name = store, job, call, store.name
        self._seed = None if seed is None else _seed_digest(seed, saved.digest)
        if saved.seed not in (None, self._seed):
            # Whoever knew that seed could have built the matrix from its primes.
            known = {key: replace(f, foreseen=len(f.primes)) for key, f in saved.parts.items()}
            saved = replace(saved, parts=known)
        self.opened = self._written = saved
        self.is_its_own = True  # until someone else is found to have written or deleted it
        self._writing = trio.Lock()
        job.resume_from(saved.digest, saved.parts)
        job.journal.overall = saved.overall.get(call, 0.0)

    @classmethod
    async def open(
        cls, store: MemoryStore | FileStore, matrix: Matrix, seed: int | None, job: Job, call: str
    ) -> "Keeper":
        """Give the job what the checkpoint holds. `call` names the question."""
        saved = await trio.to_thread.run_sync(store.load, abandon_on_cancel=True)
        digest = await trio.to_thread.run_sync(matrix_digest, matrix, abandon_on_cancel=True)
        if saved is None:
            # Better to learn now than at the deadline that it cannot be written.
            await trio.to_thread.run_sync(store.save, saved := Saved(digest))
        elif saved.digest != digest:
            raise CheckpointError(f"{store.name} belongs to another matrix")
        return cls(store, saved, seed, job, call)

    def has_added(self, before: Mapping[str, Facts] | None) -> bool:
        """Whether the job has learnt anything since it had these facts, or since it began."""
        return not _same(self._job.facts, self.opened.parts if before is None else before)

    async def is_current(self) -> bool:
        """Whether the checkpoint is as this job last read or wrote it."""
        async with self._writing:
            self.is_its_own &= await trio.to_thread.run_sync(self._store.is_untouched)
        return self.is_its_own

    async def save_at_intervals(self, has_callers: Callable[[], bool]) -> None:
        """Save what is new. Between calls nothing is written, for the file is then the user's."""
        pause = _INTERVAL_SECONDS
        while True:
            await trio.sleep(pause)
            began = trio.current_time()
            if has_callers() and not _same(self._job.facts, self._written.parts):
                await self.save(0, False, self._job.journal.log)
            pause = max(_INTERVAL_SECONDS, (trio.current_time() - began) / _SAVING_SHARE)

    async def save(
        self, stalled_seconds: float, is_done: bool, log: Callable[..., None]
    ) -> CheckpointError | None:
        """Save, even if cancelled. A failure is returned, and leaves the last good checkpoint."""
        with trio.CancelScope(shield=True):
            async with self._writing:
                last, facts = self._written, dict(self._job.facts)
                overall = {**last.overall, self._call: 0 if is_done else self._job.journal.overall}
                overall = {call: share for call, share in overall.items() if share}
                if _same(facts, last.parts) and overall == last.overall and not stalled_seconds:
                    return None
                saved = Saved(last.digest, facts, stalled_seconds, self._seed, overall)
                try:
                    await trio.to_thread.run_sync(self._store.save, saved)
                except CheckpointError as error:
                    log("checkpoint not saved", error=str(error))
                    return error
                self._written = saved
        return None


def _seed_digest(seed: int, matrix: str) -> str:
    return hashlib.sha256(f"{int(seed):x} {matrix}".encode()).hexdigest()


def _same(these: Mapping[str, Facts], those: Mapping[str, Facts]) -> bool:
    return these.keys() == those.keys() and all(these[key] is those[key] for key in these)
