"""The two example services, run as their users would run them."""

import json
import math
import os
import runpy
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import httpx
import pytest
from fastapi import HTTPException

from introdet import DetTimeout, Progress
from tests.support.calls import PATIENCE, ROOT, answer, block_until, matrix, output_of, python

EXAMPLES = ROOT / "examples"
MOST_BYTES = 8 * 2**20

pytestmark = pytest.mark.xdist_group("services")


@pytest.fixture(autouse=True)
def ctrl_c_is_heeded():
    """A background job ignores SIGINT, and the servers that it starts would inherit that."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@contextmanager
def http_service(folder):
    with python(EXAMPLES / "http_service.py", folder, 0) as server:
        address = server.stdout.readline().split()[-1]
        assert address.startswith("http://127.0.0.1:")
        with httpx.Client(base_url=address, timeout=PATIENCE, trust_env=False) as client:
            yield client
        server.send_signal(signal.SIGINT)
        assert output_of(server) == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkpoints")
    for name in ("old.checkpoint", "old.txt", "recent.checkpoint"):
        (folder / name).touch()
        if name.startswith("old"):
            os.utime(folder / name, (0, 0))
    return folder


@pytest.fixture(scope="module")
def client(folder):
    with http_service(folder) as client:
        yield client


def post(client, content, deadline=60):
    content = json.dumps(content) if isinstance(content, list) else content
    return client.post("/determinant", content=content, params={"deadline": deadline})


def test_the_answer_is_a_report_of_any_length(client):
    report = post(client, [[10**3000, 0], [0, -(10**3000)]]).json()
    assert (report["value"], report["proved"]) == ("-1" + "0" * 6000, True)


def test_bad_requests_are_refused(client):
    assert "square" in post(client, [[1, 2]]).json()["detail"]
    assert post(client, [[1]], deadline=-1).status_code == 422
    for body in ("", "7", "[[1, 2], [3", '[["1"]]', "[[1.5]]", "[[[1]]]", "[" * 2000, "1" * 5000):
        assert post(client, body).status_code == 422, body
    assert post(client, [[]] * 3000).status_code == 413


def test_a_body_is_bounded_however_it_comes(client):
    largest = b"[[5]]".ljust(MOST_BYTES)
    for form in (bytes, lambda body: iter([body[:9], body[9:]])):
        assert post(client, form(largest)).json()["value"] == "5"
        assert post(client, form(largest + b" ")).status_code == 413


def test_a_client_that_follows_the_answers_gets_its_value(client):
    rows = matrix(300).tolist()
    reply = post(client, rows, deadline=0)
    assert (reply.status_code, reply.json()["advanced"]) == (202, False)
    assert reply.json()["deadline"] > 0
    while reply.status_code == 202:
        assert int(reply.headers["Retry-After"]) >= 1
        assert 0 <= reply.json()["progress"]["overall"] <= 1
        reply = post(client, rows, reply.json()["deadline"])
    assert int(reply.json()["value"]) == answer(300)


def test_the_work_goes_on_while_the_client_is_away(client, folder):
    """No request with a deadline of 0 gets as far as its checkpoint."""
    before = set(folder.glob("*.checkpoint"))

    def has_begun():
        assert post(client, matrix(350).tolist(), deadline=0).status_code == 202
        return set(folder.glob("*.checkpoint")) - before

    block_until(has_begun)


def test_equal_requests_share_a_checkpoint_that_keeps_the_value(client, folder):
    before, rows = set(folder.glob("*.checkpoint")), matrix(400).tolist()
    with ThreadPoolExecutor() as threads:
        *patient, _ = threads.map(partial(post, client, rows), [60, 60, 0.01])
    again = post(client, rows)
    assert [int(reply.json()["value"]) for reply in (*patient, again)] == [answer(400)] * 3
    assert len(set(folder.glob("*.checkpoint")) - before) == 1
    assert again.json()["solves"] == 0


def test_only_old_checkpoints_are_swept(client, folder):
    block_until(lambda: not (folder / "old.checkpoint").exists())
    assert (folder / "old.txt").exists() and (folder / "recent.checkpoint").exists()


def test_what_a_slice_that_timed_out_is_told():
    service = runpy.run_path(str(EXAMPLES / "http_service.py"))

    def told(remaining, advanced, deadline):
        progress = Progress("solve", 0.5, deadline, 0, 0, 0, 0.5, remaining)
        late = DetTimeout("late", progress, advanced=advanced)
        wait = service["retry_after"](progress)
        reply = service["unfinished"](late, deadline, wait)
        return int(reply.headers["Retry-After"]), json.loads(reply.body)["deadline"]

    assert told(math.pi, True, 5) == (4, 5)
    assert told(None, False, 5) == (1, 10)
    assert told(10**6, False, 50) == (30, 60)
    with pytest.raises(HTTPException, match="503"):
        told(None, False, 60)


def test_the_trio_service():
    with python(EXAMPLES / "trio_service.py", 0) as server:
        port = int(server.stdout.readline().split(":")[-1])

        def ask(text, stay=True):
            with socket.create_connection(("127.0.0.1", port), PATIENCE) as connection:
                connection.sendall(text.encode() + b"\n")
                with connection.makefile() as lines:
                    return [json.loads(line) for line in (lines if stay else [next(lines)])]

        assert ask("[[1, 2], [3, 4]]")[-1]["value"] == "-2"
        assert "square" in ask("[[1, 2]]")[-1]["error"]
        assert "error" in ask("not JSON")[-1]
        assert "overall" in ask(json.dumps(matrix(600).tolist()), stay=False)[0]
        *earlier, last = ask(json.dumps(matrix().tolist()))
        assert int(last["value"]) == answer()
        assert earlier and all(line.keys() == {"overall", "remaining"} for line in earlier)
        shares = [line["overall"] for line in earlier]
        assert shares == sorted(shares)
        server.send_signal(signal.SIGINT)
        assert output_of(server) == []
