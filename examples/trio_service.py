"""Determinants over TCP, under trio: `python examples/trio_service.py [PORT]`.

A client sends one line, a matrix in JSON, and reads lines of JSON. The first ones give the share of
the work that is done (`overall`) and the seconds that are left (`remaining`, null while unknown).
The last is the report, or an error. If the client goes away, the next line cannot be sent, and that
cancels its computation.

    echo '[[1, 2], [3, 4]]' | nc 127.0.0.1 8001
"""

import json
import math
import sys
from functools import partial

import trio

from introdet import Engine, IntrodetError, Progress, open_engine

DEADLINE_SECONDS = 60
LONGEST_LINE = 2**21  # it is parsed on the loop; http_service.py shows how to take more

Lines = trio.MemorySendChannel[dict[str, object]]


async def receive_matrix(stream: trio.SocketStream) -> object:
    line = bytearray()
    async for data in stream:
        line += data
        if len(line) > LONGEST_LINE:
            raise ValueError(f"the line is longer than {LONGEST_LINE:,} bytes")
        if b"\n" in data:
            break
    return json.loads(line)


async def answer(engine: Engine, stream: trio.SocketStream, lines: Lines) -> None:
    def tell(progress: Progress) -> None:
        lines.send_nowait({"overall": progress.overall, "remaining": progress.remaining})

    with lines:
        try:
            with trio.fail_after(DEADLINE_SECONDS):
                report = await engine.det_report(await receive_matrix(stream), on_progress=tell)
            lines.send_nowait(report.as_dict())
        except trio.TooSlowError:
            lines.send_nowait({"error": f"no determinant after {DEADLINE_SECONDS} s"})
        except (IntrodetError, ValueError, RecursionError) as error:
            lines.send_nowait({"error": str(error)})


async def attend(engine: Engine, stream: trio.SocketStream) -> None:
    lines, unsent = trio.open_memory_channel[dict[str, object]](math.inf)
    try:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(answer, engine, stream, lines)
            async for line in unsent:
                await stream.send_all(json.dumps(line).encode() + b"\n")
    except* trio.BrokenResourceError:
        pass  # the client has gone, and leaving the nursery has stopped its work


async def main(port: int) -> None:
    async with open_engine() as engine:
        listeners = await trio.open_tcp_listeners(port, host="127.0.0.1")
        print(f"Listening on 127.0.0.1:{listeners[0].socket.getsockname()[1]}", flush=True)
        await trio.serve_listeners(partial(attend, engine), listeners)


if __name__ == "__main__":
    try:
        trio.run(main, int(sys.argv[1]) if len(sys.argv) > 1 else 8001)
    except* KeyboardInterrupt:
        pass
