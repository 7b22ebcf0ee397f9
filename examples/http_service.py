"""Determinants over HTTP, with deadlines: `python examples/http_service.py FOLDER [PORT]`.

Needs FastAPI and uvicorn.

    curl 'http://127.0.0.1:8000/determinant?deadline=5' --json '[[1, 2], [3, 4]]'

The answer is the report. If the deadline passes first, it is 202 with the progress: send the same
request again after `Retry-After` seconds, with the `deadline` that the answer names. The work goes
on for that long meanwhile, and then stops unless someone asks again.

FOLDER holds a checkpoint for each matrix, so equal requests share one job, and the work survives a
restart. No request deletes a finished one: another may be using it, or may be about to come back
for the value in it. They are swept away by age.
"""

import hashlib
import json
import math
import socket
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import anyio
import uvicorn
from anyio.abc import TaskGroup
from fastapi import FastAPI, HTTPException, Query, Request
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from introdet import (
    DetTimeout,
    Engine,
    IntrodetError,
    LimitExceeded,
    MatrixError,
    Progress,
    open_engine,
)

MEMORY_LIMIT = 2 * 2**30
MOST_CONNECTIONS = 32  # each may hold a body and a matrix, which the memory limit does not count
MOST_BYTES, MOST_ROWS = 8 * 2**20, 2048
LEAST_RETRY_DEADLINE, LONGEST_DEADLINE, LONGEST_RETRY_AFTER = 0.1, 60, 30
KEPT_SECONDS, SWEEP_SECONDS = 3600, 60

Rows = list[list[int]]


async def read_body(request: Request) -> bytearray:
    """Read the body, and count it as it comes, since a chunked one declares no length."""
    too_large = HTTPException(413, f"the body is longer than {MOST_BYTES:,} bytes")
    if int(request.headers.get("content-length", 0)) > MOST_BYTES:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MOST_BYTES:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short") from None
    return body


def parse(body: bytearray) -> tuple[Rows, str]:
    """Give the rows, and a name for them. This runs on a thread, and has to share the GIL.

    JSON's compiled parser lets other threads run only when it calls Python code. So it is made to
    call some for each integer, and is given nothing else but a limited number of lists.
    """
    if body.translate(None, b"[],-0123456789 \t\r\n"):
        raise HTTPException(422, "the body must be rows of integers, like [[1, 2], [3, 4]]")
    if body.count(b"[") > MOST_ROWS + 1:
        raise HTTPException(413, f"the matrix has more than {MOST_ROWS:,} rows")
    try:
        rows = json.loads(body, parse_int=lambda digits: int(digits))
    except (ValueError, RecursionError) as error:
        raise HTTPException(422, f"the body cannot be read as JSON: {error}") from None
    return rows, hashlib.sha256(body).hexdigest()


class Service:
    def __init__(self, engine: Engine, folder: Path, background: TaskGroup) -> None:
        self.engine, self.folder, self.background = engine, folder, background
        self.unattended: set[Path] = set()  # the jobs that go on while their clients are away

    async def answer(self, rows: Rows, name: str, deadline: float) -> JSONResponse:
        checkpoint = self.folder / f"{name}.checkpoint"
        try:
            report = await self.engine.det_report(rows, timeout=deadline, checkpoint=checkpoint)
        except DetTimeout as late:
            wait = retry_after(late.progress)
            response = unfinished(late, deadline, wait)
            if checkpoint not in self.unattended and len(self.unattended) < MOST_CONNECTIONS:
                self.unattended.add(checkpoint)
                self.background.start_soon(self.go_on, rows, checkpoint, wait)
            return response
        except MatrixError as error:
            raise HTTPException(422, str(error)) from None
        except LimitExceeded as error:
            raise HTTPException(413, str(error)) from None
        return JSONResponse(report.as_dict())

    async def go_on(self, rows: Rows, checkpoint: Path, seconds: float) -> None:
        """Work until the client is due back. A job is paused while no call waits for it."""
        with suppress(IntrodetError):  # the next request meets the same error, and reports it
            await self.engine.det(rows, timeout=seconds, checkpoint=checkpoint)
        self.unattended.remove(checkpoint)

    async def sweep(self) -> None:
        """Delete the checkpoints that have not been written for long."""
        while True:
            async for path in anyio.Path(self.folder).glob("*.checkpoint"):
                with suppress(FileNotFoundError):
                    if (await path.stat()).st_mtime < time.time() - KEPT_SECONDS:
                        await path.unlink()
            await anyio.sleep(SWEEP_SECONDS)


def retry_after(progress: Progress) -> int:
    """The whole seconds after which the value should be ready, within limits."""
    return min(max(1, math.ceil(progress.remaining or 0)), LONGEST_RETRY_AFTER)


def unfinished(late: DetTimeout, deadline: float, wait: int) -> JSONResponse:
    """Tell the client when to come back. A slice that added nothing must not be tried for ever."""
    headers = {"Retry-After": str(wait)}
    if not late.advanced:
        if deadline == LONGEST_DEADLINE:
            raise HTTPException(503, "even the longest deadline added nothing", headers)
        deadline = min(max(2 * deadline, LEAST_RETRY_DEADLINE), LONGEST_DEADLINE)
    content = {"progress": asdict(late.progress), "advanced": late.advanced, "deadline": deadline}
    return JSONResponse(content, 202, headers)


def make_app(folder: Path) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Service]]:
        folder.mkdir(parents=True, exist_ok=True)
        async with (
            open_engine(memory_limit=MEMORY_LIMIT) as engine,
            anyio.create_task_group() as background,
        ):
            service = Service(engine, folder, background)
            background.start_soon(service.sweep)
            yield {"service": service}
            background.cancel_scope.cancel()

    app = FastAPI(title="Determinants", lifespan=lifespan)

    @app.post("/determinant")
    async def determinant(
        request: Request, deadline: Annotated[float, Query(ge=0, le=LONGEST_DEADLINE)] = 10
    ) -> JSONResponse:
        service: Service = request.state.service
        rows, name = await anyio.to_thread.run_sync(parse, await read_body(request))
        return await service.answer(rows, name, deadline)

    return app


def main(folder: Path, port: int) -> None:
    app = make_app(folder)
    config = uvicorn.Config(app, log_level="warning", limit_concurrency=MOST_CONNECTIONS)
    with socket.create_server(("127.0.0.1", port)) as listener, suppress(KeyboardInterrupt):
        print(f"Listening on http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
        uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 8000)
