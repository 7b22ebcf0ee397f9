"""The two example services, run as their users would run them."""

import json
import signal
import socket

import httpx

from tests.support.calls import PATIENCE, ROOT, answer, matrix, output_of, python

EXAMPLES = ROOT / "examples"


def test_the_http_service(tmp_path):
    with python(EXAMPLES / "http_service.py", tmp_path, 0) as server:
        address = server.stdout.readline().split()[-1]
        assert address.startswith("http://127.0.0.1:")
        with httpx.Client(base_url=address, timeout=PATIENCE, trust_env=False) as client:

            def post(rows, deadline=60):
                return client.post("/determinant", json=rows, params={"deadline": deadline})

            assert post([[10**3000, 0], [0, -(10**3000)]]).json()["value"] == "-1" + "0" * 6000
            assert "square" in post([[1, 2]]).json()["detail"]
            assert post([[1]], deadline=-1).status_code == 422

            rows, deadline, kept = matrix(300).tolist(), 0.001, set()
            while (reply := post(rows, deadline)).status_code == 202:
                assert 0 <= reply.json()["progress"]["fraction"] <= 1
                kept |= set(tmp_path.iterdir())
                deadline = min(60, 2 * deadline)
            assert int(reply.json()["value"]) == answer(300)
            assert len(kept) == 1 and not list(tmp_path.iterdir())
        server.send_signal(signal.SIGINT)
        assert output_of(server) == []


def test_the_trio_service():
    with python(EXAMPLES / "trio_service.py", 0) as server:
        port = int(server.stdout.readline().split(":")[-1])

        def ask(text, stay=True):
            with socket.create_connection(("127.0.0.1", port), PATIENCE) as connection:
                connection.sendall(text.encode() + b"\n")
                with connection.makefile() as lines:
                    return [json.loads(line) for line in (lines if stay else [next(lines)])]

        assert ask("[[1, 2], [3, 4]]") == [{"value": "-2"}]
        assert "square" in ask("[[1, 2]]")[-1]["error"]
        assert "error" in ask("not JSON")[-1]
        assert "progress" in ask(json.dumps(matrix(600).tolist()), stay=False)[0]
        *earlier, last = ask(json.dumps(matrix().tolist()))
        assert int(last["value"]) == answer()
        assert earlier and all("progress" in line for line in earlier)
        server.send_signal(signal.SIGINT)
        assert output_of(server) == []
