"""The surface of releases 0.1.0 and 0.2.0, spelt out here so that no change to the code moves it.

The later release has all that the earlier one had.
"""

import dataclasses
import inspect
import io
import json
import logging

import pytest
import structlog

import introdet
from introdet._cli import main
from introdet._cli.arguments import parse
from tests.support.calls import answer, matrix, trapped
from tests.support.traps import die

ROWS = [[4, 0], [0, 6]]
OF_EVERY_CALL = {"timeout": 100, "on_progress": lambda _: None, "floats": "exact", "seed": 1}
OF_DETERMINANTS = {"epsilon": 1e-9, "proof": False, "strategy": "auto", "i_min": 1, "i_max": 3}


def test_the_names():
    calls = ["det", "det_report", "det_many", "invariant_factors", "solve"]
    names = {*calls, *(f"{call}_sync" for call in calls), "open_engine", "read_matrix", "Engine"}
    names |= {"Checkpoint", "Progress", "Report", "Solution", *BASES}
    assert names <= set(introdet.__all__) <= set(dir(introdet))
    for call in calls:
        assert inspect.iscoroutinefunction(getattr(introdet, call))
        assert inspect.iscoroutinefunction(getattr(introdet.Engine, call))


BASES = {
    "IntrodetError": Exception,
    "MatrixError": ValueError,
    "SingularMatrix": introdet.MatrixError,
    "DetTimeout": TimeoutError,
    "LimitExceeded": Exception,
    "WorkerFailure": Exception,
    "CheckpointError": Exception,
}


@pytest.mark.parametrize("name", BASES)
def test_the_classes_of_errors(name):
    error = getattr(introdet, name)
    assert issubclass(error, introdet.IntrodetError) and issubclass(error, BASES[name])


@pytest.mark.parametrize(
    ("name", "inputs", "expected"),
    [
        ("det", [ROWS], 24),
        ("det_report", [ROWS], 24),
        ("det_many", [[ROWS]], [24]),
        ("invariant_factors", [ROWS], [2, 12]),
        ("solve", [ROWS, [1, 1]], ([3, 2], 12)),
    ],
)
async def test_each_call_takes_all_its_options(name, inputs, expected, tmp_path):
    options = OF_EVERY_CALL | (OF_DETERMINANTS if name.startswith("det") else {})
    if name != "det_many":
        options["checkpoint"] = str(tmp_path / "checkpoint")
    found = [
        await getattr(introdet, name)(*inputs, **options),
        getattr(introdet, f"{name}_sync")(*inputs, **options),
    ]
    assert [getattr(each, "value", each) for each in found] == [expected] * 2


def test_the_arguments_of_the_other_functions():
    inspect.signature(introdet.open_engine).bind(workers=1, memory_limit=2**30, cluster=None)
    for format in (None, "table"):
        assert introdet.read_matrix(path=io.StringIO("4 0\n0 6"), format=format).tolist() == ROWS


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: introdet.det_sync([[1, 2]]), introdet.MatrixError),
        (lambda: introdet.det_many_sync([[[1, 2]]]), introdet.MatrixError),
        (lambda: introdet.invariant_factors_sync([[1, 2]]), introdet.MatrixError),
        (lambda: introdet.solve_sync([[1, 2]], [1]), introdet.MatrixError),
        (lambda: introdet.read_matrix(io.StringIO("[[1, 2]]")), introdet.MatrixError),
        (lambda: introdet.invariant_factors_sync([[1, 1], [1, 1]]), introdet.SingularMatrix),
        (lambda: introdet.solve_sync([[1, 1], [1, 1]], [1, 1]), introdet.SingularMatrix),
        (lambda: introdet.solve_sync([[1, 1], [1, 1]], [1, 2]), introdet.SingularMatrix),
        (lambda: introdet.solve_sync(ROWS, [1, 1], epsilon=0.1), TypeError),
        (lambda: introdet.det_many_sync([ROWS], checkpoint="file"), TypeError),
    ],
)
def test_what_programs_catch(call, error):
    with pytest.raises(error):
        call()


def test_the_fields_of_results_in_their_order():
    def fields(record):
        return " ".join(field.name for field in dataclasses.fields(record))

    report = introdet.det_report_sync(ROWS, strategy="cra")
    assert fields(report).startswith(
        "value proved error_bound finished_by divisor primes solves timeline"
    )
    assert set(map(fields, report.timeline)) == {"actor task start end", "time decision reason"}
    progress = introdet.Progress("solve", 0.5, 1.0, 2, 3, 4)
    assert fields(progress).startswith("phase fraction elapsed primes solves divisor_bits")
    assert introdet.Solution._fields == ("numerators", "denominator")
    assert introdet.DetTimeout("late", progress).results == []


@pytest.mark.parametrize(
    "flags",
    [
        *(f"--format {name}" for name in ("mtx", "sms", "table", "brackets", "hadamard")),
        *(f"--format {name}" for name in ("triplets", "npy", "npz")),
        *(f"--strategy {name}" for name in ("auto", "cra", "bonus", "storjohann")),
        *(f"--epsilon {chance}" for chance in ("1e-30", "2**-100")),
        *(f"--memory-limit {size}" for size in ("4096", "8GB", "512MiB", "2G")),
        *("--timeout 0.5", "--checkpoint file", "--workers 2", "--seed 1", "--scheduler address"),
        *("--proof", "--json", "--explain", "--quiet", "--invariant-factors"),
    ],
)
def test_the_flags(flags):
    assert parse(["file", *flags.split()]) != parse(["file"])


def test_what_the_command_prints(tmp_path, capsys):
    (file := tmp_path / "matrix").write_text("4 0\n0 6\n")

    def run(*flags):
        return main([str(file), *flags]), capsys.readouterr().out

    assert run() == (0, "24\n")
    assert run("--invariant-factors", "--proof") == (0, "2\n12\n")
    assert run("--invariant-factors", "--json") == (2, "")
    assert run("--strategy", "cra", "--timeout", "0") == (124, "")
    types = {key: type(value) for key, value in json.loads(run("--json")[1]).items()}
    assert types.items() >= {
        *((key, str) for key in ("value", "divisor", "finished_by")),
        *(("proved", bool), ("error_bound", float), ("timeline", list)),
        *((key, int) for key in ("primes", "solves")),
    }


def test_the_log_events_and_their_fields(caplog, tmp_path):
    released = {
        "direct": {"job", "n", "seconds"},
        "batch": {"job", "count", "seconds"},
        "job started": {"job", "n", "strategy"},
        "decision": {"job", "decision", "reason"},
        "task": {"job", "actor", "task", "seconds"},
        "checkpoint not saved": {"job", "error"},
        "job ended": {"job", "done", "seconds"},
        "worker lost": {"pid", "status"},
    }
    (folder := tmp_path / "folder").mkdir()

    def take_the_folder_away(logger, level, event):
        if event["event"] == "decision" and folder.exists():
            folder.rename(tmp_path / "elsewhere")
        return event

    caplog.set_level(logging.DEBUG, "introdet")
    capture = structlog.testing.LogCapture()
    structlog.configure(processors=[take_the_folder_away, capture])
    try:
        introdet.det_sync(ROWS)
        introdet.det_many_sync([ROWS])
        with trapped(tmp_path, die, "determinant_modulo", times=1):
            value = introdet.det_sync(matrix(), strategy="cra", checkpoint=folder / "file")
    finally:
        structlog.reset_defaults()
    assert value == answer()
    events = [event for event in capture.entries if event["event"] in released]
    assert {event["event"] for event in events} == released.keys()
    assert [event for event in events if not released[event["event"]] <= event.keys()] == []
