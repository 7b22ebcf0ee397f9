import io
import json
import os
import signal
import subprocess
import sys
from fractions import Fraction

import flint
import numpy as np
import pytest

from introdet import Report, __version__
from introdet._cli import main
from introdet._cli.arguments import parse
from introdet._cli.explanation import explanation
from introdet_engine.reports import Decision, TaskSpan

COMMAND = [sys.executable, "-m", "introdet"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs terminals and signals")


@pytest.fixture
def run(tmp_path, capsys):
    """Runs the command on a file with this content; gives the status, output and errors."""

    def run(content, *flags):
        path = tmp_path / "matrix.txt"
        path.write_text(content)
        return main([str(path), *flags]), *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def long_job(tmp_path_factory):
    path = tmp_path_factory.mktemp("cli") / "large.npy"
    np.save(path, np.random.default_rng(1).integers(-(2**62), 2**62, (700, 700)))
    return [str(path), "--strategy", "cra", "--workers", "1"]


def test_the_determinant_alone_is_printed(run):
    assert run("1 2\n3 4\n") == (0, "-2\n", "")
    assert run("0.5 0\n0 -1/3\n") == (0, "-1/6\n", "")
    assert run("1 2 5\n2 1 7\n", "--format", "triplets") == (0, "-35\n", "")


def test_what_is_set_aside_is_said_unless_quiet(run):
    said = "introdet: read a 2×2 matrix; set aside a header (line 1), a column of labels\n"
    assert run(",a,b\na,1,2\nb,3,4\n") == (0, "-2\n", said)
    assert run(",a,b\na,1,2\nb,3,4\n", "--quiet") == (0, "-2\n", "")


def test_invariant_factors(run, tmp_path):
    flag, diagonal = "--invariant-factors", "1 0 0\n0 4 0\n0 0 -6\n"
    assert run(diagonal, flag) == (0, "2\n12\n", "")
    assert run("2 1\n1 1\n", flag) == (0, "", "")
    options = "--proof", "--seed", "1", "--timeout", "200", "--checkpoint", str(tmp_path / "kept")
    assert run(diagonal, flag, *options) == (0, "2\n12\n", "")


def test_values_past_pythons_limit_on_digits(run):
    limit = sys.get_int_max_str_digits()
    content, value = "1e5000 0\n0 -1e5000\n", "-1" + "0" * 10_000
    assert run(content) == (0, value + "\n", "")
    assert json.loads(run(content, "--json")[1])["value"] == value
    assert sys.get_int_max_str_digits() == limit


def test_the_options_reach_the_engine(run, tmp_path):
    rows = np.random.default_rng(2).integers(-99, 100, (40, 40)).tolist()
    flags = "--proof --epsilon 2**-80 --timeout 200 --workers 1 --memory-limit 512MiB --seed 3"
    flags += " --strategy cra --json --explain --quiet"
    status, output, errors = run(str(rows), *flags.split(), "--checkpoint", str(tmp_path / "kept"))
    report = json.loads(output)
    assert status == 0
    assert report.keys() == Report.__dataclass_fields__.keys()
    assert report["value"] == str(flint.fmpz_mat(rows).det())
    assert (report["proved"], report["error_bound"], report["solves"]) == (True, 0, 0)
    assert f"finished by {report['finished_by']}: proved" in errors
    assert all(entry["actor"] in errors for entry in report["timeline"] if "actor" in entry)


@pytest.mark.parametrize(
    ("text", "size"),
    [("4096", 4096), ("512MiB", 2**29), ("8GB", 8 * 10**9), ("1.5g", 3 * 2**29), ("2 kB", 2000)],
)
def test_sizes(text, size):
    assert parse(["-", "--memory-limit", text]).memory_limit == size


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("1 2\n3 x\n", "", "matrix.txt: line 2: 'x' is not a number"),
        ("1", "--epsilon 2", "--epsilon"),
        ("1", "--timeout nan", "--timeout"),
        ("1", "--workers 0", "--workers"),
        ("1", "--memory-limit lots", "512MiB"),
        ("1", "--strategy guess", "storjohann"),
        ("1", "--fast", "--fast"),
        ("1 2\n2 4\n", "--invariant-factors", "singular"),
        ("1/2", "--invariant-factors", "fractions"),
        ("1", "--invariant-factors --json", "--json makes no sense"),
        ("1", "--scheduler 127.0.0.1:1", 'pip install ".[dask]"'),
    ],
)
def test_bad_input_and_usage_get_one_line(run, monkeypatch, content, flags, message):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, output, errors = run(content, *flags.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_a_scheduler(run):
    distributed = pytest.importorskip("distributed")
    rows = np.random.default_rng(3).integers(-99, 100, (40, 40)).tolist()
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        flags = "--strategy", "cra", "--scheduler", cluster.scheduler_address
        assert run(str(rows), *flags)[:2] == (0, f"{flint.fmpz_mat(rows).det()}\n")


def test_a_missing_file(tmp_path, capsys):
    assert main([str(tmp_path / "absent")]) == 2
    assert "cannot read" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "status"), [(["--timeout", "0.05"], 124), (["--memory-limit", "1kB"], 1)]
)
def test_timeouts_and_failures(long_job, capsys, flags, status):
    assert main(long_job + flags) == status
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)


def test_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"introdet {__version__}\n"


def test_the_timeline_is_drawn_to_scale():
    timeline = (
        TaskSpan("cra", "primes", 0.0, 1.0),
        Decision(1.0, "solve", "remaindering would take longer"),
        TaskSpan("solver", "lift", 1.0, 3.0),
        TaskSpan("cra", "primes", 3.0, 4.0),
    )
    report = Report(Fraction(1, 2), False, 1e-20, "early_termination", 255, 7, 1, timeline)
    lines = explanation(report, io.StringIO()).splitlines()
    assert lines[1:5] == [
        "cra     " + "#" * 18 + "." * 35 + "#" * 18,
        "        2.000 s: primes (2 times)",
        "solver  " + "." * 17 + "#" * 37 + "." * 17,
        "        2.000 s: lift",
    ]
    assert "   1.000 s  solve: remaindering would take longer" in lines
    assert "finished by early_termination: chance of error at most 1e-20" in lines


def test_a_plain_table_loads_only_what_it_needs(tmp_path):
    np.savetxt(path := tmp_path / "table", 2 * np.eye(100), "%d")
    code = "import sys, introdet._cli as c; c.main(sys.argv[1:]); print(*sys.modules)"
    value, *loaded = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert int(value) == 2**100
    assert {"flint", "scipy", "trio", "zipfile", "introdet._engine"}.isdisjoint(loaded)


def test_standard_input():
    done = subprocess.run(
        [*COMMAND, "-"], input="[[2, 1], [1, 2]]".encode("utf-16"), capture_output=True
    )
    assert (done.returncode, done.stdout.strip(), done.stderr) == (0, b"3", b"")


@posix_only
def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as closed:
        done = subprocess.run([*COMMAND, "-"], input=b"5", stdout=closed, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"")


@posix_only
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_stops_the_work(long_job):
    terminal, line = os.openpty()
    with subprocess.Popen(
        COMMAND + long_job,
        stdout=subprocess.PIPE,
        stderr=line,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # background jobs ignore it
    ) as process:
        os.close(line)
        shown = b""
        while b"primes" not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        while b"\n" not in shown:
            shown += os.read(terminal, 4096)
        assert (process.wait(), process.stdout.read()) == (130, b""), shown.decode()
    os.close(terminal)
    assert shown.endswith(b"\rintrodet: interrupted\r\n")
