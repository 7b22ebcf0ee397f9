"""Determinants over HTTP, with deadlines: `python examples/http_service.py FOLDER [PORT]`.

Needs FastAPI and uvicorn.

    curl 'http://127.0.0.1:8000/determinant?deadline=5' --json '[[1, 2], [3, 4]]'

If the deadline passes, the answer is 202 and says how far the work came. The same request then goes
on from there, even after a restart: FOLDER holds a checkpoint for each unfinished matrix.
"""

import hashlib
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import uvicorn
from fastapi import Body, FastAPI, HTTPException, Query, Request
from fastapi.responses import JSONResponse
from flint import fmpz

from introdet import DetTimeout, Engine, LimitExceeded, MatrixError, open_engine

MEMORY_LIMIT = 2 * 2**30
LONGEST_DEADLINE = 60


def make_app(folder: Path) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Engine]]:
        folder.mkdir(parents=True, exist_ok=True)
        async with open_engine(memory_limit=MEMORY_LIMIT) as engine:
            yield {"engine": engine}

    app = FastAPI(title="Determinants", lifespan=lifespan)

    @app.post("/determinant")
    async def determinant(
        request: Request,
        rows: Annotated[list[list[int]], Body()],
        deadline: Annotated[float, Query(ge=0, le=LONGEST_DEADLINE)] = 10,
    ) -> JSONResponse:
        engine: Engine = request.state.engine
        checkpoint = folder / hashlib.sha256(await request.body()).hexdigest()
        try:
            report = await engine.det_report(rows, timeout=deadline, checkpoint=checkpoint)
        except DetTimeout as late:
            return JSONResponse({"progress": asdict(late.progress)}, status_code=202)
        except MatrixError as error:
            raise HTTPException(422, str(error)) from None
        except LimitExceeded as error:
            checkpoint.unlink(missing_ok=True)
            raise HTTPException(413, str(error)) from None
        checkpoint.unlink(missing_ok=True)
        # As text, since JSON readers round large numbers; by FLINT, since str() refuses them.
        return JSONResponse({"value": str(fmpz(report.value)), "proved": report.proved})

    return app


def main(folder: Path, port: int) -> None:
    server = uvicorn.Server(uvicorn.Config(make_app(folder), log_level="warning"))
    with socket.create_server(("127.0.0.1", port)) as listener, suppress(KeyboardInterrupt):
        print(f"Listening on http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
        server.run([listener])


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 8000)
