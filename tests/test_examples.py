"""The examples print values that are known from elsewhere."""

import math
import re
import runpy
import subprocess
import sys
from pathlib import Path

import flint
import pytest
import sympy

from introdet._cli import main

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("spanning_trees.py", "has 5090996323019136 spanning trees"),
        ("domino_tilings.py", "has 12988816 domino tilings"),
        ("domino_tilings.py 2 11", f"has {sympy.fibonacci(12)} domino tilings"),
        ("sandpile_group.py 3", "is Z/4 × Z/112 × Z/224."),
        ("homology.py", "H0 = Z\nH1 = Z + Z/2\nH2 = 0\n"),
        ("unimodularity.py", "is unimodular.\ndet = 1, proved = True"),
    ],
)
def test_example(command, expected, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", command.split())
    runpy.run_path(str(EXAMPLES / sys.argv[0]), run_name="__main__")
    assert expected in capsys.readouterr().out


def test_the_demo_shows_the_actors_and_a_decision(tmp_path):
    """The recipe of `make demo`, with this interpreter for that of `.venv`."""
    recipe = re.search(r"^demo:.*\n((?:\t.*\n)+)", (ROOT / "Makefile").read_text(), re.M)[1]
    for name, meaning in {
        "$(BIN)/python": f'"{sys.executable}"',
        "$(BIN)/introdet": f'"{sys.executable}" -m introdet',
        "$(VENV)": f'"{tmp_path}"',
    }.items():
        recipe = recipe.replace(name, meaning)
    command = " && ".join(recipe.splitlines())
    run = subprocess.run(command, shell=True, cwd=ROOT, capture_output=True, text=True, check=True)
    assert int(run.stdout) == math.factorial(1000)
    lanes = re.findall(r"^(\w+) +[█·#.]{20,}$", run.stderr, re.M)
    assert {"supervisor", "cra", "solver", "bonus"} <= set(lanes)
    assert re.search(r"\d s  solve: \w", run.stderr)
    assert re.search(r"primes: [1-9]\d*, solves: [1-9]", run.stderr)


def test_the_homology_of_the_projective_plane(tmp_path, monkeypatch, capsys):
    facets = ["123", "134", "145", "156", "162", "235", "346", "452", "563", "624"]
    (path := tmp_path / "facets").write_text("\n".join(map(" ".join, facets)))
    test_example(f"homology.py {path}", "H0 = Z\nH1 = Z/2\nH2 = 0\n", monkeypatch, capsys)


def test_the_sample_file_holds_trefethens_matrix(capsys):
    n, modulus = 500, 10**9 + 7
    primes = list(sympy.primerange(sympy.prime(n) + 1))
    rows = [
        [primes[i] if i == j else int(abs(i - j).bit_count() == 1) for j in range(n)]
        for i in range(n)
    ]
    assert main([str(EXAMPLES / "trefethen_500.mtx")]) == 0
    assert int(capsys.readouterr().out) % modulus == int(flint.nmod_mat(rows, modulus).det())
